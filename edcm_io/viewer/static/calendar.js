// The whole archive at a glance, and the removals that deserve a look first.

import { addressOf } from "./address.js";
import { h, notice } from "./dom.js";
import { counted, dayWords, timeWords, water } from "./words.js";
import { removalScale, yearGrid } from "./year.js";

export async function calendarPage(site) {
  const found = await site.api.get("/calendar");
  // Ready for the first map, which also reports a failure.
  site.api.coast().catch(() => {});
  const notices = found.faults.map((fault) => notice(fault, "fault"));
  if (!found.days.length) {
    return h("div", { class: "sheet" }, notices, notice("Nothing is stored yet: run `edcm backfill`."));
  }
  const stale = found.days.filter((day) => day.stale).length;
  if (stale) notices.push(notice(`${counted(stale, "day")} stale: \`edcm backfill\` brings the store up to date.`));
  if (!found.has_mask) {
    notices.push(h("p", { class: "notice" }, "No mask is active, so only marks remove anything. ",
      h("a", { href: addressOf(site, "frequency") }, "Draw one over the clutter frequency.")));
  }
  return h("div", { class: "calendar sheet" },
    h("section", null, summary(site, found.days), notices, years(site, found.days)),
    h("aside", null, likeliestRain(site, found.likeliest_rain)));
}

function summary(site, days) {
  const [first, last] = [days[0].day, days.at(-1).day];
  const total = (name) => days.reduce((sum, day) => sum + (day[name] ?? 0), 0);
  const onsubmit = (event) => {
    event.preventDefault();
    location.hash = addressOf(site, event.target.elements.day.value);
  };
  return h("div", { class: "heading" },
    h("div", null,
      h("h1", null, "Rainfall removed, day by day"),
      h("p", { class: "aside" },
        `${counted(total("volumes"), "volume")} on ${counted(days.length, "day")}, `,
        first === last ? dayWords(first) : `${dayWords(first)} to ${dayWords(last)}`,
        `. ${water(total("m3"))} removed.`)),
    h("form", { onsubmit },
      h("input", { type: "date", name: "day", min: first, max: last, required: true, "aria-label": "Day" }),
      h("button", null, "Go")));
}

function years(site, days) {
  const scale = removalScale(days);
  const archive = { byDay: new Map(days.map((day) => [day.day, day])), first: days[0].day, last: days.at(-1).day };
  const grids = [];
  for (let year = parseInt(archive.first); year <= parseInt(archive.last); year++) {
    grids.push(h("figure", null, h("figcaption", null, year), yearGrid(site, year, archive, scale)));
  }
  const swatch = (kind, words) => h("span", null, h("i", { class: kind }), words);
  return [
    h("div", { class: "key" },
      scale.steps.length > 0 && h("span", { class: "ramp" }, `under ${water(scale.steps[0])}`,
        [0, 1, 2, 3, 4].map((level) => h("i", { class: `removed-${level}` })),
        `over ${water(scale.steps.at(-1))}`),
      swatch("untouched", "nothing removed"),
      swatch("gap", "gap"),
      swatch("season", `season, ${site.season.words}`),
      days.some((day) => day.stale) && swatch("stale", "stale"),
      days.some((day) => day.rewriting) && swatch("rewriting", "being rewritten")),
    h("div", { class: "years" }, grids),
  ];
}

function likeliestRain(site, removals) {
  return [
    h("h2", null, "Most likely to have been rain"),
    h("p", { class: "aside" }, removals.length
      ? "The removals with most rain around them, one from each day. Play the loop: rain drifts, and clutter stands."
      : "No removal had rain around it."),
    h("ol", { class: "likeliest" }, removals.map(({ time, m3 }) =>
      h("li", null, h("a", { href: addressOf(site, time) }, timeWords(time), h("small", null, water(m3)))))),
  ];
}
