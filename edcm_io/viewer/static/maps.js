// Two maps side by side, under one camera. Each layer is a canvas, redrawn only when it changes.

import { Camera } from "./camera.js";
import { coastFor, drawGround, drawLines, drawMarks } from "./chart.js";
import { button, fill, h } from "./dom.js";
import { followPointer } from "./gestures.js";
import { INK, Pen } from "./pen.js";
import { gateAt, placeOf, rayAndGate } from "./polar.js";

const LAYERS = ["ground", "field", "lines", "top"];

export class Maps {
  /** Called with the place of a click, unless a sketch takes it. */
  onclick = () => {};
  #shown = { fields: [], levels: null, marked: null, pinned: -1, sketch: null, coast: null, pointer: null };
  #dirty = new Set();

  constructor(site, view, headings) {
    this.grid = site.grid;
    const camera = (this.camera = new Camera(site.grid, view));
    this.panels = headings.map((heading) => this.#panel(heading));
    const credit = h("small", { class: "credit" }, "Fetching the coast…");
    this.cover = h("div", { class: "cover" });
    this.element = h("div", { class: "maps" }, this.panels.map((panel) => panel.element), credit, this.cover,
      h("div", { class: "zoom" },
        button("+", () => camera.zoom(1.5), { "aria-label": "Zoom in" }),
        button("\u2212", () => camera.zoom(1 / 1.5), { "aria-label": "Zoom out" }),
        button("\u25cb", () => camera.moveTo(0, 0, Infinity), { "aria-label": "Whole range", title: "Whole range" })));
    camera.addEventListener("move", () => this.redraw(...LAYERS));
    const { stack } = this.panels[0];
    new ResizeObserver(() => camera.resize(stack.clientWidth, stack.clientHeight)).observe(stack);
    site.api.coast().then(
      (rings) => { this.show({ coast: rings }); fill(credit, site.credit); },
      (error) => fill(credit, `No coast: ${error.message}`));
  }

  /** Change some of what is shown. `fields` has a plane and its key for each map. */
  show(changes) {
    const layersOf = { fields: ["field"], levels: ["lines"], coast: ["ground", "lines"] };
    for (const [name, value] of Object.entries(changes)) {
      if (this.#shown[name] !== value) this.redraw(...(layersOf[name] ?? ["top"]));
      this.#shown[name] = value;
    }
    this.element.classList.toggle("drawing", Boolean(this.#shown.sketch));
  }

  redraw(...layers) {
    if (!this.#dirty.size) requestAnimationFrame(() => this.#draw());
    layers.forEach((layer) => this.#dirty.add(layer));
  }

  #panel(heading) {
    const canvases = Object.fromEntries(LAYERS.map((layer) => [layer, h("canvas", { class: layer })]));
    const stack = h("div", { class: "stack" }, Object.values(canvases));
    const [readout, legend] = [h("output"), h("div", { class: "legend" })];
    followPointer(stack, this.camera, {
      hover: (pointer) => this.show({ pointer }),
      click: (place) => {
        const { sketch } = this.#shown;
        if (sketch) sketch.add(place, this.camera.pixelsPerKm);
        else this.onclick(place);
      },
    });
    const element = h("figure", null, h("figcaption", null, heading, readout), stack, legend);
    return { element, stack, canvases, readout, legend, key: null };
  }

  #draw() {
    const [dirty, { fields, levels, coast }] = [this.#dirty, this.#shown];
    this.#dirty = new Set();
    if (!this.camera.pixelsPerKm) return;
    const shore = coast && dirty.has("lines") && coastFor(this.camera, coast);
    if (dirty.has("ground")) this.#drawOnAll("ground", (pen) => drawGround(pen, this.grid, shore));
    if (dirty.has("lines")) this.#drawOnAll("lines", (pen) => drawLines(pen, this.grid, shore, levels));
    this.panels.forEach((panel, index) => {
      const field = fields[index] ?? [];
      if (dirty.has("field")) this.#paint(panel, ...field);
      if (dirty.has("top") || this.#shown.pointer) this.#drawTop(new Pen(panel.canvases.top, this.camera), panel, ...field);
    });
  }

  #drawOnAll(layer, draw) {
    const [first, ...others] = this.panels.map((panel) => panel.canvases[layer]);
    draw(new Pen(first, this.camera));
    const { width, height } = first;
    others.forEach((canvas) => Object.assign(canvas, { width, height }).getContext("2d").drawImage(first, 0, 0));
  }

  #paint(panel, plane, key) {
    const { width, height, gates } = this.camera;
    const context = Object.assign(panel.canvases.field, { width, height }).getContext("2d");
    if (!plane) return;
    const image = context.createImageData(width, height);
    const [pixels, { palette }] = [new Uint32Array(image.data.buffer), key];
    for (let pixel = 0; pixel < gates.length; pixel++) {
      if (gates[pixel] >= 0) pixels[pixel] = palette[plane[gates[pixel]]];
    }
    context.putImageData(image, 0, 0);
    if (panel.key !== key) fill(panel.legend, key.legend());
    panel.key = key;
  }

  #drawTop(pen, panel, plane, key) {
    const { marked, pinned, sketch, pointer } = this.#shown;
    if (marked) drawMarks(pen, this.grid, marked);
    if (pinned >= 0) {
      const [ray, gate] = rayAndGate(this.grid, pinned);
      pen.ring(placeOf(this.grid, ray + 0.5, gate + 0.5), 7, INK, 2);
    }
    sketch?.draw(pen, pointer);
    const under = pointer && plane ? gateAt(this.grid, ...pointer) : -1;
    fill(panel.readout, under >= 0 && `${bearingAndRange(...pointer)}: ${key.words(plane[under])}`);
    if (under >= 0) pen.ring(pointer, 2, INK, 1);
  }
}

function bearingAndRange(east, north) {
  const bearing = Math.round((Math.atan2(east, north) * 180) / Math.PI + 360) % 360;
  return `${bearing}°, ${Math.hypot(east, north).toFixed(0)} km`;
}
