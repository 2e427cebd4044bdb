// Draws a mark, and stores it.

import { CLUTTER, RAIN } from "./chart.js";
import { action, button, choice, fill, h } from "./dom.js";
import { Sketch } from "./sketch.js";

const A_TIME = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d$/;

/** `shownTime` gives the timestep on the maps. The period follows it until it is set. */
export function markForm(site, maps, { signal, shownTime, onstored }) {
  let [kind, periodIsSet] = ["rain", false];
  const sketch = new Sketch(maps, () => (kind === "rain" ? RAIN : CLUTTER), signal);
  const oninput = () => { periodIsSet = true; };
  const [first, last] = ["first", "last"].map((name) => h("input", { name, oninput, spellcheck: "false" }));
  const why = h("textarea", { name: "why", rows: 2, maxlength: 2000, placeholder: "The gauge had 3 mm" });
  const report = h("div");
  const setKind = (chosen) => { kind = chosen; kinds.choose(kind); fill(report); maps.redraw("top"); };
  const kinds = choice("Kind", [["rain", "Rain: keep it"], ["clutter", "Clutter: remove it"]], kind, setKind);

  function setPeriod(from, to, isSet = true) {
    [first.value, last.value, periodIsSet] = [from.replace("T", " "), to.replace("T", " "), isSet];
  }
  const follow = () => periodIsSet || setPeriod(shownTime(), shownTime(), false);
  const today = (time) => `${shownTime().slice(0, 10)} ${time}`;

  async function store() {
    const period = [first, last].map((input) => input.value.trim());
    if (!period.every((time) => A_TIME.test(time))) throw new Error("Write the times as YYYY-MM-DD HH:MM.");
    const outlines = sketch.finish().map(({ corners }) => corners);
    const mark = await site.api.post("/marks", { kind, first: period[0], last: period[1], outlines, why: why.value });
    sketch.clear();
    [why.value, periodIsSet] = ["", false];
    fill(report);
    await onstored(mark);
  }

  const end = (label, input, onclick) =>
    h("div", { class: "end" }, h("label", null, label, input), button("Here", onclick, { class: "small", title: "The timestep on the maps" }));
  const element = h("div", { class: "form" },
    kinds,
    sketch.help,
    h("p", { class: "aside" }, "With no outline, rain covers the whole sweep."),
    end("From (UTC)", first, () => setPeriod(shownTime(), last.value)),
    end("To, included", last, () => setPeriod(first.value, shownTime())),
    h("div", null,
      button("This timestep", () => setPeriod(shownTime(), shownTime(), false), { class: "small" }), " ",
      button("Whole day", () => setPeriod(today("00:00"), today("23:59")), { class: "small" })),
    h("label", null, "Reason", why),
    action("Make the mark", store, report, { class: "primary" }),
    report);
  return { element, sketch, follow, setKind };
}
