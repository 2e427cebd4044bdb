// Outlines that are being drawn on the maps, corner by corner.

import { button, h, isTyping } from "./dom.js";
import { polygons } from "./pen.js";

const SAME_CORNER_PIXELS = 8;

export class Sketch {
  /** The kind of the outline in hand. `colours` has one for each kind. */
  kind = null;
  #closed = [];
  #open = [];

  constructor(maps, colours, signal) {
    Object.assign(this, { maps, colours });
    addEventListener("keydown", (event) => {
      if (isTyping(event) || !this.help.isConnected) return;
      if (event.key === "Backspace") this.undo();
      else if (event.key === "Enter" && this.#open.length) this.close();
      else return;
      event.preventDefault();
    }, { signal });
    this.help = h("p", { class: "aside" },
      "Click the corners on a map. A double click, or Enter, closes an outline. ",
      button("Undo", () => this.undo(), { class: "small" }), " ",
      button("Clear", () => this.clear(), { class: "small" }));
  }

  /** All that has an area. An outline of one or two corners is a mistake, not an absence. */
  finish() {
    this.close();
    if (this.#open.length) throw new Error("An outline needs three corners: add more, or undo.");
    return this.#closed;
  }

  add(place, pixelsPerKm) {
    const isAt = (corner) => corner && Math.hypot(corner[0] - place[0], corner[1] - place[1]) * pixelsPerKm < SAME_CORNER_PIXELS;
    if (isAt(this.#open[0]) || isAt(this.#open.at(-1))) this.close();
    else this.#open.push(place);
    this.maps.redraw("top");
  }

  close() {
    if (this.#open.length >= 3) this.#closed.push({ kind: this.kind, corners: this.#open.splice(0) });
    this.maps.redraw("top");
  }

  undo() {
    if (!this.#open.length) this.#open = this.#closed.pop()?.corners ?? [];
    this.#open.pop();
    this.maps.redraw("top");
  }

  clear() {
    [this.#closed, this.#open] = [[], []];
    this.maps.redraw("top");
  }

  draw(pen, pointer) {
    const inHand = { kind: this.kind, corners: [...this.#open, ...(pointer && this.#open.length ? [pointer] : [])] };
    for (const outline of [...this.#closed, inHand]) {
      const colour = this.colours(outline.kind);
      pen.fill(polygons([outline.corners]), `${colour}30`);
      pen.stroke(polygons([outline.corners], outline !== inHand), colour, 2, { halo: 2 });
    }
    this.#open.forEach((corner) => pen.ring(corner, 3, this.colours(this.kind), 2));
  }
}
