// Draws a mask, and stores it as a candidate.

import { action, choice, fill, h, notice } from "./dom.js";
import { Sketch } from "./sketch.js";

const COLOURS = { core: "#0072b2", fringe: "#009e73", none: "#d55e00" };

/** `shownVersion` gives the mask on the maps, which a drawing may start from. */
export function maskForm(site, maps, { signal, shownVersion, onstored }) {
  const sketch = Object.assign(new Sketch(maps, (level) => COLOURS[level], signal), { kind: "core" });
  const [report, base] = [h("div"), h("input", { type: "checkbox" })];
  const levels = [["core", "Core"], ["fringe", "Fringe"], ["none", "Cut out"]];

  async function store() {
    const patches = sketch.finish().map(({ kind, corners }) => ({ level: kind, corners }));
    if (!patches.length) throw new Error("Draw an outline first.");
    const start_from = base.checked ? shownVersion() : 0;
    const { version, words } = await site.api.post("/masks", { patches, start_from });
    sketch.clear();
    await onstored(version);
    fill(report, notice(`${words} It is a candidate. \`edcm trial SITE.toml --mask ${version}\` shows `
      + `what it would remove, and \`edcm mask promote SITE.toml ${version}\` makes it active.`, "done"));
  }

  const element = h("div", { class: "form" },
    h("p", null, "Outline the sea where clutter stands. The core is where it is common, and the fringe where it reaches on bad days. "
      + "Draw close round a far lobe: that the echo ends where the outline does is what tells it from rain."),
    choice("Level", levels, sketch.kind, (level) => { sketch.close(); sketch.kind = level; }),
    sketch.help,
    h("label", { class: "inline" }, base, "Start from the mask on the map"),
    action("Store as a candidate", store, report, { class: "primary" }),
    report);
  return { element, sketch };
}
