// Plays a day: steps at a steady pace, and never ahead of the frames.

import { button, h } from "./dom.js";

const SPEEDS = [2, 4, 8, 16];
const USUAL_SPEED = 8;

export class Loop {
  #run = null;

  /** `step` shows the next frame, and resolves when it has. */
  constructor(step, onstop, signal) {
    Object.assign(this, { step, onstop });
    this.button = button("Play", () => this.toggle(), { class: "primary play", title: "Space" });
    this.speed = h("select", { "aria-label": "Frames a second", onchange: () => this.speed.blur() },
      SPEEDS.map((value) => h("option", { value, selected: value === USUAL_SPEED }, `${value} a second`)));
    signal.addEventListener("abort", () => { this.#run = null; });
  }

  get playing() {
    return this.#run !== null;
  }

  stop() {
    if (!this.playing) return;
    this.#run = null;
    this.button.textContent = "Play";
    this.onstop();
  }

  async toggle() {
    if (this.playing) return this.stop();
    const run = (this.#run = {});
    this.button.textContent = "Pause";
    while (this.#run === run) {
      await Promise.all([this.step(), new Promise((resolve) => setTimeout(resolve, 1000 / this.speed.value))]);
    }
  }
}
