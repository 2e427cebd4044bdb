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
    h("p", { class: "aside", title: `Latitude and longitude: ${story.coordinates}` },
      story.place, method && `, ${LEVELS[method.level]}`),
    marks.map((mark) => h("p", null, h("b", null, `Mark ${mark.id} says ${mark.kind}`), mark.why ? `: ${mark.why}` : ".")),
    method && h("p", null, marks.length > 0 && h("b", null, "The method alone: "), method.reason),
    story.notes.map((note) => notice(note)),
    story.has_echo && offer,
    sweeps(story),
    method && [story.has_echo && signs(method), rules(method)]);
}

function sweeps({ readings, velocity_ms, method, has_echo }) {
  return [
    h("h3", null, "In each sweep"),
    h("table", null,
      readings.map(({ elevation_deg, height_m, dbz }) =>
        row([`${minus(elevation_deg.toFixed(1))}°`, h("small", null, ` beam at ${Math.round(height_m / 10) * 10} m`)], dbz)),
      velocity_ms != null && row("Radial velocity", `${signed(velocity_ms)} m/s`),
      method?.inertia != null && row("Vertical inertia", method.inertia.toFixed(2))),
    method && has_echo && h("p", { class: "aside" }, `${sentence(method.column)}.`),
    method?.faults && notice(`In this volume: ${method.faults}.`),
  ];
}

function signs({ signs, total, enough, rain }) {
  const most = Math.max(...signs.map(({ points }) => Math.abs(points)), 1);
  const bar = (points) =>
    h("i", { class: `bar ${points > 0 ? "clutter" : "rain"}`, style: { width: `${(100 * Math.abs(points)) / most}%` } });
  return signs.length > 0 && [
    h("h3", null, "Signs: + for clutter, \u2212 for rain"),
    h("table", { class: "signs" },
      row(`Total; clutter needs over ${minus(enough.toFixed(1))}`, signed(total)),
      signs.toSorted((one, other) => Math.abs(other.points) - Math.abs(one.points)).map(({ words, points }) =>
        h("tr", { class: signed(points) === "0" && "absent" },
          h("th", null, sentence(words)), h("td", null, signed(points), bar(points))))),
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
