// Draws on a canvas in kilometres, with lines whose width does not change with the zoom.

export const INK = "#1c2833";

export class Pen {
  /** Clears the canvas, and fits it to the camera and the screen. */
  constructor(canvas, camera) {
    const density = devicePixelRatio;
    Object.assign(canvas, { width: camera.width * density, height: camera.height * density });
    this.camera = camera;
    this.context = Object.assign(canvas.getContext("2d"), { lineCap: "square", lineJoin: "bevel" });
    this.context.scale(density, density);
  }

  fill(path, colour) {
    this.context.fillStyle = colour;
    this.context.fill(this.#onScreen(path), "evenodd");
  }

  clip(path) {
    this.context.clip(this.#onScreen(path));
  }

  /** A halo keeps a line visible on dark echo as well as on white sea. */
  stroke(path, colour, width, { halo = 0, dashes = [] } = {}) {
    const shown = this.#onScreen(path);
    this.context.setLineDash(dashes);
    for (const [strokeStyle, lineWidth] of [["#ffffffc0", halo && width + halo], [colour, width]]) {
      if (lineWidth) Object.assign(this.context, { strokeStyle, lineWidth }).stroke(shown);
    }
  }

  /** One screen pixel wide, which browsers draw many times faster, with a light edge below it. */
  hairline(path, colour) {
    this.context.save();
    this.context.translate(0.6, 0.6);
    this.stroke(path, "#ffffffb0", 0.99 / devicePixelRatio);
    this.context.restore();
    this.stroke(path, colour, 0.99 / devicePixelRatio);
  }

  ring([east, north], pixels, colour, width) {
    this.stroke(circle(pixels / this.camera.pixelsPerKm, east, north), colour, width, { halo: 2.5 });
  }

  label(text, place) {
    const style = { font: "11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" };
    Object.assign(this.context, style, { strokeStyle: "#fff", lineWidth: 3, fillStyle: INK }).setLineDash([]);
    this.context.strokeText(text, ...this.camera.toPixels(...place));
    this.context.fillText(text, ...this.camera.toPixels(...place));
  }

  #onScreen(path) {
    const [scale, shown] = [this.camera.pixelsPerKm, new Path2D()];
    shown.addPath(path, new DOMMatrix([scale, 0, 0, -scale, ...this.camera.toPixels(0, 0)]));
    return shown;
  }
}

export function circle(radiusKm, east = 0, north = 0) {
  const path = new Path2D();
  path.arc(east, north, radiusKm, 0, 2 * Math.PI);
  return path;
}

export function polygons(rings, closed = true) {
  const path = new Path2D();
  for (const ring of rings) {
    ring.forEach((corner, index) => (index ? path.lineTo(...corner) : path.moveTo(...corner)));
    if (closed) path.closePath();
  }
  return path;
}
