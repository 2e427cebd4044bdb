// Sets out the server's account of one gate. Nothing is decided here.

import { h, notice } from "./dom.js";
import { minus } from "./words.js";

const LEVELS = ["outside the mask", "in the mask's fringe", "in the mask's core"];
const signed = (points) => (Math.abs(points) < 0.05 ? "0" : minus(`${points > 0 ? "+" : ""}${points.toFixed(1)}`));
const percent = (share) => (share == null ? "–" : `${(100 * share).toFixed(0)} %`);
const sentence = (text) => text[0].toUpperCase() + text.slice(1);
const row = (name, ...values) => h("tr", null, h("th", null, name), values.map((value) => h("td", null, value)));

export function gateStory(story, offer) {
  const { method, marks } = story;
  return h("div", { class: "story" },
    h("h2", { class: story.removed ? "removed" : "kept" }, story.verdict),
    h("p", { class: "aside" }, `${story.place} (${minus(story.coordinates)})`, method && `, ${LEVELS[method.level]}`),
    marks.map((mark) => h("p", null, h("b", null, `Mark ${mark.id} says ${mark.kind}`), mark.why ? `: ${mark.why}` : ".")),
    method && h("p", null, marks.length > 0 && h("b", null, "The method alone: "), method.reason),
    story.notes.map((note) => notice(note)),
    offer,
    sweeps(story),
    method && [signs(method), rules(method)]);
}

function sweeps({ readings, velocity_ms, method }) {
  return [
    h("h3", null, "In each sweep"),
    h("table", null,
      readings.map(({ elevation_deg, height_m, dbz }) =>
        row([`${minus(elevation_deg.toFixed(1))}°`, h("small", null, ` beam at ${Math.round(height_m / 10) * 10} m`)], dbz)),
      velocity_ms != null && row("Radial velocity", `${signed(velocity_ms)} m/s`),
      method?.inertia != null && row("Vertical inertia", method.inertia.toFixed(2))),
    method && h("p", { class: "aside" }, `The gate's column: ${method.column}.`),
    method?.faults && notice(`In this volume: ${method.faults}.`),
  ];
}

function signs({ signs, total, enough, rain }) {
  const most = Math.max(...signs.map(({ points }) => Math.abs(points)), 1);
  const bar = (points) => h("span", { class: `bar ${points > 0 ? "clutter" : "rain"}` },
    h("i", { style: { width: `${(50 * Math.abs(points)) / most}%` } }));
  return signs.length > 0 && [
    h("h3", null, "Signs: plus speaks for clutter, minus for rain"),
    h("table", { class: "signs" },
      signs.map(({ words, points }) => row(sentence(words), bar(points), signed(points))),
      h("tr", { class: "total" }, h("th", { colspan: 2 }, `Total; clutter needs over ${minus(enough.toFixed(1))}`), h("td", null, signed(total)))),
    rain && h("p", { class: "aside" }, "The echo here is taken for rain, whatever the total."),
  ];
}

function rules({ rules, in_season }) {
  return [
    h("h3", null, "Scene rules"),
    h("table", null,
      row("In season", "", in_season ? "yes" : "no"),
      rules.map(({ name, words, share, needed, holds }) =>
        row([h("b", null, `${name} `), words], [percent(share), h("small", null, ` needs ${percent(needed)}`)], holds ? "yes" : "no"))),
  ];
}
