// The pan and zoom that maps share. It fires "move" when they change.

import { numbers } from "./address.js";
import { gateAt, reachKm } from "./polar.js";

const LEAST_RADIUS_KM = 2;

export class Camera extends EventTarget {
  width = 0;
  height = 0;
  #gates = null;

  /** `view` is as `toString` gave it. */
  constructor(grid, view) {
    super();
    this.grid = grid;
    this.wholeKm = 1.02 * reachKm(grid);
    this.moveTo(...(numbers(view, 3) ?? [0, 0, this.wholeKm]));
  }

  toString() {
    const whole = !this.east && !this.north && this.radiusKm === this.wholeKm;
    return whole ? "" : [this.east, this.north, this.radiusKm].map((km) => km.toFixed(1)).join();
  }

  get pixelsPerKm() {
    return Math.min(this.width, this.height) / 2 / this.radiusKm;
  }

  moveTo(east, north, radiusKm) {
    const within = (km) => Math.max(-this.wholeKm, Math.min(km, this.wholeKm));
    [this.east, this.north] = [within(east), within(north)];
    this.radiusKm = this.#allowed(radiusKm);
    this.#gates = null;
    this.dispatchEvent(new Event("move"));
  }

  resize(width, height) {
    Object.assign(this, { width, height });
    this.pan(0, 0);
  }

  pan(right, down) {
    const scale = this.pixelsPerKm || 1;
    this.moveTo(this.east - right / scale, this.north + down / scale, this.radiusKm);
  }

  /** The place given stays where it is on the screen. */
  zoom(factor, [east, north] = [this.east, this.north]) {
    const radiusKm = this.#allowed(this.radiusKm / factor);
    const shrink = radiusKm / this.radiusKm;
    this.moveTo(east + (this.east - east) * shrink, north + (this.north - north) * shrink, radiusKm);
  }

  toKm(x, y) {
    const scale = this.pixelsPerKm;
    return [this.east + (x - this.width / 2) / scale, this.north - (y - this.height / 2) / scale];
  }

  toPixels(east, north) {
    const scale = this.pixelsPerKm;
    return [this.width / 2 + (east - this.east) * scale, this.height / 2 - (north - this.north) * scale];
  }

  /** The gate under each pixel, so that painting a frame is two look-ups for each. */
  get gates() {
    if (!this.#gates) {
      const [[west, top], step] = [this.toKm(0.5, 0.5), 1 / this.pixelsPerKm];
      this.#gates = new Int32Array(this.width * this.height);
      for (let y = 0, pixel = 0; y < this.height; y++) {
        for (let x = 0; x < this.width; x++) {
          this.#gates[pixel++] = gateAt(this.grid, west + x * step, top - y * step);
        }
      }
    }
    return this.#gates;
  }

  #allowed(radiusKm) {
    return Math.max(LEAST_RADIUS_KM, Math.min(radiusKm, this.wholeKm));
  }
}
