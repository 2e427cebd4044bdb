// A day: its timesteps as measured and as cleaned, one at a time or as a loop.

import { addressKeeper, addressOf, numbers } from "./address.js";
import { BEING_REWRITTEN } from "./api.js";
import { button, choice, fill, h, isTyping, notice } from "./dom.js";
import { Frames } from "./frames.js";
import { fatesOf, reflectivityKey } from "./keys.js";
import { Loop } from "./loop.js";
import { Maps } from "./maps.js";
import { gateAt, rayAndGate } from "./polar.js";
import { Side } from "./side.js";
import { Timeline } from "./timeline.js";
import { clock, dayWords, minus } from "./words.js";

// How often to ask whether a run, or another person's mark, has changed the day.
const WATCH_MS = 3000;

export async function dayPage(site, { page, options, signal }) {
  const view = new DayView(site, page, options, signal);
  await view.refresh();
  return view.element;
}

class DayView {
  steps = [];
  index = 0;
  edition = null;
  candidate = 0;
  #turn = 0;

  constructor(site, page, options, signal) {
    const [day, time] = page.split("T");
    const [ray, gate] = numbers(options.gate, 2)?.map(Math.floor) ?? [0, -1];
    Object.assign(this, { site, day, time, signal, title: dayWords(day), pinned: ray * site.grid.gates + gate });
    this.sweep = Math.max(parseInt(options.sweep) || 0, 0);
    this.fates = options.show === "fates";
    this.key = reflectivityKey(site.reflectivity, site.encoding);
    this.keepAddress = addressKeeper(() => this.address(this.time ? this.shownTime() : day), signal);
    this.#build(options.view);
    addEventListener("keydown", (event) => this.#onkey(event), { signal });
    const watch = setInterval(() => document.hidden || this.refresh(), WATCH_MS);
    signal.addEventListener("abort", () => clearInterval(watch));
  }

  #build(view) {
    const { site, signal } = this;
    const right = choice("Right map", [[false, "Cleaned"], [true, "What became of each gate"]], this.fates,
      (fates) => { this.fates = fates; this.show(); });
    this.maps = new Maps(site, view, [h("b", null, "Measured"), right]);
    this.maps.camera.addEventListener("move", this.keepAddress);
    this.maps.onclick = (place) => { this.pinned = gateAt(site.grid, ...place); this.loop.stop(); this.show(); };
    this.loop = new Loop(() => this.show((this.index + 1) % this.steps.length), () => this.show(), signal);
    this.timeline = new Timeline(site, (index) => this.show(index));
    this.side = new Side(site, this.maps, {
      shownTime: () => this.shownTime(),
      shownMask: () => this.candidate || this.frame?.mask || 0,
      onmarks: () => this.refresh(),
      onmask: (version) => { this.candidate = version; return this.show(); },
    }, signal);
    [this.clock, this.sweeps, this.status] = [h("time"), h("span"), h("div", { class: "status" })];
    this.element = h("div", { class: "workbench" },
      h("section", null,
        h("div", { class: "toolbar" },
          button("‹", () => this.#toDay(-1), { "aria-label": "Previous day", title: "Previous day" }),
          button("›", () => this.#toDay(1), { "aria-label": "Next day", title: "Next day" }),
          h("h1", null, this.title, " ", this.clock), this.sweeps),
        this.status,
        this.maps.element,
        h("div", { class: "toolbar" },
          this.loop.button,
          button("←", () => this.#step(-1), { "aria-label": "Previous timestep" }),
          button("→", () => this.#step(1), { "aria-label": "Next timestep" }),
          this.timeline.element, this.loop.speed)),
      this.side.element);
  }

  shownTime() {
    return `${this.day}T${this.time ?? "00:00"}`;
  }

  address(page) {
    const gate = this.pinned >= 0 && rayAndGate(this.site.grid, this.pinned).join();
    return addressOf(this.site, page, { sweep: this.sweep, gate, view: `${this.maps.camera}`, show: this.fates && "fates" });
  }

  /** Read the day again, and drop every frame if it has changed: old and new are never mixed. */
  async refresh() {
    try {
      const { steps, stale, edition } = await this.site.api.get(`/days/${this.day}`);
      if (edition === this.edition && stale === this.stale) return;
      Object.assign(this, { steps, stale, edition, frames: new Frames(this.site, this.day, steps) });
      this.timeline.show(steps);
      if (!steps.length) return this.#blank("The store has no volume of this day.");
      await this.show(this.#firstIndex());
    } catch (error) {
      this.#fail(error);
    }
  }

  /** The timestep at or before the time asked for; with none, the one that lost most. */
  #firstIndex() {
    if (this.time) return Math.max(this.steps.findLastIndex(({ slot }) => clock(this.site, slot) <= this.time), 0);
    const amounts = this.steps.map((step) => step.m3);
    return amounts.indexOf(Math.max(...amounts));
  }

  async show(index = this.index) {
    if (!this.steps[index]) return;
    const turn = ++this.#turn;
    this.index = index;
    this.timeline.point(index);
    try {
      const frame = await this.frames.get(index, this.sweep);
      const faults = [];
      const levels = await this.site.api.maskLevels(this.candidate || frame.mask)
        .catch((error) => { faults.push(error.message); });
      if (turn !== this.#turn) return;
      if (frame.edition === this.edition) return this.#present(frame, levels, faults);
      this.edition = null;
      await this.refresh();
    } catch (error) {
      if (turn !== this.#turn) return;
      this.#showTime();
      this.#fail(error);
    }
  }

  #present(frame, levels, faults) {
    const { site, key, pinned } = this;
    const right = this.fates ? fatesOf(site.fates, frame) : [frame.cleaned, key];
    this.frame = frame;
    fill(this.maps.cover);
    this.maps.show({ fields: [[frame.measured, key], right], levels, marked: frame.marked, pinned });
    this.#showTime(`scanned ${frame.scan_time}`);
    this.#showSweeps(frame.elevations_deg);
    const waiting = frame.pending ? "The marks' effect is shown; `edcm backfill` will store it."
      : this.stale && `This day is stale (${this.stale}): \`edcm backfill\` renews it.`;
    const candidate = this.candidate > 0 && `The outline is that of mask ${this.candidate}, a candidate.`;
    fill(this.status, h("span", null, frame.account), [waiting, candidate, ...frame.notes, ...faults].map((text) => text && notice(text)));
    this.side.showMarks(frame.marks);
    const [ray, gate] = rayAndGate(site.grid, pinned);
    if (pinned < 0) this.side.explain(null);
    else if (this.loop.playing) this.side.outdate();
    else this.side.explain(`/days/${this.day}/${this.steps[this.index].slot}/why?ray=${ray}&gate=${gate}`);
  }

  #showTime(detail) {
    this.time = clock(this.site, this.steps[this.index].slot);
    fill(this.clock, `${this.time} UTC `, h("small", null, detail));
    this.clock.dateTime = `${this.shownTime()}Z`;
    this.keepAddress();
  }

  #showSweeps(angles) {
    const options = angles.flatMap((angle, sweep) => (angle == null ? [] : [[sweep, `${minus(angle.toFixed(1))}°`]]));
    if (this.sweeps.dataset.options !== `${options}`) {
      this.sweeps.dataset.options = options;
      fill(this.sweeps, choice("Sweep", options, this.sweep, (sweep) => { this.sweep = sweep; this.show(); }));
    }
    this.sweeps.firstChild.choose(this.sweep);
  }

  #fail(error) {
    if (error.status === BEING_REWRITTEN || !error.status) {
      [this.steps, this.edition] = [[], null];
      this.#turn++;
      this.timeline.show([]);
    }
    this.#blank(error.status === BEING_REWRITTEN
      ? "This day is being rewritten, and appears when that is done. If no run is at work, `edcm backfill` finishes it."
      : error.message);
  }

  #blank(message) {
    if (!this.steps.length) this.loop.stop();
    this.maps.show({ fields: [], levels: null, marked: null });
    this.side.explain(null);
    fill(this.status);
    fill(this.maps.cover, notice(message));
  }

  #step(by) {
    this.loop.stop();
    return this.steps[this.index + by] ? this.show(this.index + by) : this.#toDay(by, by > 0 ? "T00:00" : "T23:59");
  }

  async #toDay(by, time = "") {
    const { day } = await this.site.api.get(`/days/${this.day}/${by > 0 ? "next" : "previous"}`);
    if (day && !this.signal.aborted) location.hash = this.address(day + time);
  }

  #tilt(by) {
    const angles = this.frame?.elevations_deg ?? [];
    const sweeps = [...angles.keys()].filter((sweep) => angles[sweep] != null && (sweep - this.sweep) * by > 0);
    this.sweep = sweeps.at(by > 0 ? 0 : -1) ?? this.sweep;
    this.show();
  }

  #onkey(event) {
    const act = {
      ArrowLeft: () => this.#step(-1),
      ArrowRight: () => this.#step(1),
      ArrowUp: () => this.#tilt(1),
      ArrowDown: () => this.#tilt(-1),
      " ": () => this.loop.toggle(),
      Escape: () => { this.pinned = -1; this.side.open("why"); this.show(); },
    }[event.key];
    if (!act || isTyping(event) || (event.key === " " && event.target.matches("button:focus-visible"))) return;
    event.preventDefault();
    act();
  }
}
