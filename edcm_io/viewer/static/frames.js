// The frames of one day, fetched a little ahead of the one in view.

const AHEAD = 2;
// The frame in view is painted first.
const AHEAD_AFTER_MS = 50;
const MOST_GATES_KEPT = 40e6;

export class Frames {
  #kept = new Map();

  constructor(site, day, steps) {
    Object.assign(this, { site, day, steps });
  }

  async get(index, sweep) {
    const frame = await this.#fetch(index, sweep);
    setTimeout(() => {
      for (let ahead = 1; ahead <= AHEAD; ahead++) this.#fetch((index + ahead) % this.steps.length, sweep);
    }, AHEAD_AFTER_MS);
    return frame;
  }

  #fetch(index, sweep) {
    const path = `/days/${this.day}/${this.steps[index].slot}?sweep=${sweep}`;
    const { api, grid } = this.site;
    let frame = this.#kept.get(path);
    if (!frame) {
      frame = api.planes(path);
      frame.catch(() => this.#kept.delete(path));
      this.#kept.set(path, frame);
    }
    if (this.#kept.size * grid.rays * grid.gates > MOST_GATES_KEPT) this.#kept.delete(this.#kept.keys().next().value);
    return frame;
  }
}
