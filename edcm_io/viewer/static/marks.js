// The history of marks, and one mark as a card.

import { addressOf } from "./address.js";
import { action, h, notice } from "./dom.js";
import { timeWords } from "./words.js";

export async function marksPage(site, { reload }) {
  const marks = (await site.api.get("/marks")).reverse();
  return h("div", { class: "sheet narrow" }, h("section", null,
    h("h1", null, "Marks"),
    h("p", { class: "aside" }, "A mark overrules the method for a period and an area. Rain is kept and clutter is "
      + "removed; where they overlap, rain wins. A backfill stores the effect of making or removing one."),
    marks.length ? marks.map((mark) => markCard(site, mark, reload)) : notice("There are none yet. Open a day to draw one.")));
}

export function markCard(site, mark, onremoved) {
  const report = h("div");
  const remove = () => site.api.post("/marks/remove", { number: mark.id }).then(onremoved);
  return h("article", { class: `mark ${mark.kind ?? ""} ${mark.removed ? "removed" : ""}` },
    !mark.removed && action("Remove", remove, report, { class: "small", "aria-label": `Remove mark ${mark.id}` }),
    h("b", null, `Mark ${mark.id}`, mark.kind && `: ${mark.kind}`),
    mark.fault ? h("p", null, mark.fault, mark.removed ? " It was removed." : " Restore the file, or remove the mark.") : [
      h("p", null, h("a", { href: addressOf(site, mark.first) }, period(mark)), `; ${mark.area}`),
      mark.why && h("blockquote", null, mark.why),
      h("p", { class: "aside" }, `Made ${mark.made}`, mark.removed && `, removed ${mark.removed}`),
    ],
    report);
}

function period({ first, last }) {
  if (first === last) return timeWords(first);
  const sameDay = first.slice(0, 10) === last.slice(0, 10);
  return `${timeWords(first)} to ${sameDay ? last.slice(11) : timeWords(last)}`;
}
