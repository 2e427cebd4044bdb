// A day's timesteps along its 24 hours. A bar's height is the rainfall removed.

import { fill, h } from "./dom.js";
import { clock, water } from "./words.js";

export class Timeline {
  #bars = [];

  constructor(site, onchoose) {
    Object.assign(this, { site, onchoose });
    this.track = h("div", { class: "track" });
    const hours = [0, 3, 6, 9, 12, 15, 18, 21].map((hour) => h("span", null, `${hour}:00`.padStart(5, "0")));
    this.element = h("div", { class: "timeline", title: "Rainfall removed in each timestep, as stored" },
      this.track, h("div", { class: "hours" }, hours));
    for (const type of ["pointerdown", "pointermove"]) {
      this.element.addEventListener(type, (event) => event.buttons === 1 && this.#scrub(event));
    }
  }

  show(steps) {
    const slots = 1440 / this.site.slot_minutes;
    const most = Math.max(...steps.map((step) => step.m3), 1);
    this.#bars = steps.map(({ slot, m3, gates }) => h("div", {
      title: `${clock(this.site, slot)}: ${gates ? water(m3) : "nothing"} removed`,
      style: { left: `${(100 * slot) / slots}%`, width: `${100 / slots}%` },
    }, gates > 0 && h("i", { style: { height: `${(100 * m3) / most}%` } })));
    fill(this.track, this.#bars);
  }

  point(index) {
    this.track.querySelector(".now")?.classList.remove("now");
    this.#bars[index]?.classList.add("now");
  }

  #scrub({ clientX }) {
    const away = this.#bars.map((bar) => {
      const { left, width } = bar.getBoundingClientRect();
      return Math.abs(left + width / 2 - clientX);
    });
    if (away.length) this.onchoose(away.indexOf(Math.min(...away)));
  }
}
