// What each byte of a plane means: its colour, its words, and the key that explains them.

import { h } from "./dom.js";
import { minus } from "./words.js";

const [NO_ECHO, NOT_MEASURED, GREY] = [0, 255, "#c9ccd1"];

/** Pixels for the 256 bytes. `colourOf` gives "#rrggbb", or nothing for a clear one. */
function palette(colourOf) {
  const rgba = new Uint8Array(4 * 256);
  for (let byte = 0; byte < 256; byte++) {
    const colour = byte === NOT_MEASURED ? GREY : colourOf(byte);
    if (colour) rgba.set([...colour.match(/\w\w/g).map((hex) => parseInt(hex, 16)), 255], 4 * byte);
  }
  return new Uint32Array(rgba.buffer);
}

function colourBar({ label, steps, colours }, openEnds) {
  const every = steps.length > 12 ? 2 : 1;
  const spans = colours.map((background, span) =>
    h("i", { style: { background } }, span > 0 && (span - 1) % every === 0 && h("span", null, minus(steps[span - 1]))));
  return h("div", { class: "colour-bar" }, label, h("div", null, openEnds ? spans : spans.slice(1, -1)));
}

export function reflectivityKey(scale, { gain, offset }) {
  const dbz = (byte) => byte * gain + offset;
  const special = { [NO_ECHO]: "no echo", [NOT_MEASURED]: "not measured" };
  return {
    palette: palette((byte) => byte !== NO_ECHO && scale.colours[scale.steps.filter((step) => step <= dbz(byte)).length]),
    words: (byte) => special[byte] ?? `${minus(dbz(byte).toFixed(1))} dBZ`,
    legend: () => colourBar(scale, true),
  };
}

export function frequencyKey(scale) {
  const { steps, colours } = scale;
  return {
    palette: palette((span) => span > 0 && colours[span]),
    words: (span) => {
      if (span === NOT_MEASURED) return "not measured";
      return span < steps.length ? `${steps[span - 1] ?? 0} to ${steps[span]} %` : "100 %";
    },
    legend: () => colourBar(scale, false),
  };
}

/** A plane of what became of each gate with an echo, and its key. */
export function fatesOf(fates, { measured, clutter }) {
  const plane = clutter.map((code, gate) =>
    (code || (measured[gate] !== NO_ECHO && measured[gate] !== NOT_MEASURED) ? code + 1 : 0));
  const fate = (byte) => fates.find(({ code }) => code + 1 === byte);
  const present = fates.filter(({ code }) => plane.includes(code + 1));
  return [plane, {
    palette: palette((byte) => fate(byte)?.colour),
    words: (byte) => fate(byte)?.words ?? "no echo",
    legend: () => h("div", { class: "key" }, present.map(({ colour, words }) =>
      h("span", null, h("i", { style: { background: colour } }), words))),
  }];
}
