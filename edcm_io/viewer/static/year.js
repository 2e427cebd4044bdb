// One year of the calendar: a row for each month, and a cell for each day.

import { addressOf } from "./address.js";
import { svg } from "./dom.js";
import { counted, water } from "./words.js";

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const [CELL, LEFT, TOP] = [14, 26, 12];

/** Five classes, on round steps up to the day that lost most. */
export function removalScale(days) {
  const most = days.reduce((highest, day) => Math.max(highest, day.m3 ?? 0), 0);
  const round = Array.from({ length: 32 }, (_, n) => (n % 2 ? 3 : 1) * 10 ** (Math.floor(n / 2) - 2));
  const steps = most ? round.filter((step) => step < most).slice(-4) : [];
  return { steps, levelOf: (m3) => steps.filter((step) => step <= m3).length };
}

export function yearGrid(site, year, archive, scale) {
  const { start, end } = site.season;
  const inSeason = (date) => (start <= end ? start <= date && date <= end : start <= date || date <= end);
  const [cells, paths] = [[], { season: "", gap: "", outside: "" }];
  for (const date = new Date(Date.UTC(year)); date.getUTCFullYear() === year; date.setUTCDate(date.getUTCDate() + 1)) {
    const name = date.toISOString().slice(0, 10);
    const [x, y] = [LEFT + CELL * (date.getUTCDate() - 1), TOP + CELL * date.getUTCMonth()];
    if (inSeason(name.slice(5))) paths.season += square(x, y, 0);
    const day = archive.byDay.get(name);
    if (day) cells.push(cell(site, day, x, y, scale));
    else if (archive.first < name && name < archive.last) paths.gap += square(x, y, 2);
    else paths.outside += square(x, y, 0);
  }
  // A tip is made when it is needed: 24 years of them would hold up the page.
  const onpointerover = ({ target }) => {
    const link = target.closest("a:not(:has(title))");
    link?.prepend(svg("title", null, `${link.dataset.day}: ${story(archive.byDay.get(link.dataset.day))}`));
  };
  return svg("svg", { viewBox: `0 0 ${LEFT + 31 * CELL} ${TOP + 12 * CELL}`, onpointerover },
    Object.entries(paths).map(([kind, d]) => svg("path", { class: kind, d })),
    MONTHS.map((month, row) => svg("text", { x: 0, y: TOP + CELL * row + 10 }, month)),
    [1, 5, 10, 15, 20, 25, 30].map((day) =>
      svg("text", { x: LEFT + CELL * (day - 0.5), y: 8, "text-anchor": "middle" }, day)),
    cells);
}

function square(x, y, margin) {
  const side = CELL - 2 * margin;
  return `M${x + margin} ${y + margin}h${side}v${side}h${-side}z`;
}

function cell(site, day, x, y, scale) {
  const kind = day.rewriting ? "rewriting" : day.gates ? `removed-${scale.levelOf(day.m3)}` : "untouched";
  return svg("a", { href: addressOf(site, day.day), "data-day": day.day, tabindex: -1 },
    svg("rect", { class: kind, x: x + 1.5, y: y + 1.5, width: CELL - 3, height: CELL - 3, rx: 2 }),
    day.stale && svg("circle", { class: "stale", cx: x + CELL / 2, cy: y + CELL / 2, r: 2 }));
}

function story(day) {
  if (day.rewriting) return "being rewritten";
  let removed = day.gates ? `${counted(day.gates, "gate")} removed` : "nothing removed";
  if (day.m3) removed = `${water(day.m3)} removed${day.mm ? `, at most ${day.mm} mm in a gate` : ""}`;
  return `${counted(day.volumes, "volume")}, ${removed}${day.stale ? `. Stale: ${day.stale}` : ""}`;
}
