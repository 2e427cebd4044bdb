// Chooses the page from the address, and keeps the header.

import { addressOf, readAddress } from "./address.js";
import { Api, siteNames } from "./api.js";
import { calendarPage } from "./calendar.js";
import { dayPage } from "./day.js";
import { fill, h, notice } from "./dom.js";
import { frequencyPage } from "./frequency.js";
import { marksPage } from "./marks.js";

const PAGES = new Map([
  ["", ["Calendar", calendarPage]],
  ["frequency", ["Frequency and masks", frequencyPage]],
  ["marks", ["Marks", marksPage]],
]);
const A_DAY = /^\d{4}-\d\d-\d\d(T\d\d:\d\d)?$/;
// The page before stays so long, which spares a flicker between days.
const PATIENCE_MS = 250;

const sites = new Map();
let names = null;
let leaving = new AbortController();

async function siteNamed(name) {
  if (!sites.has(name)) {
    const api = new Api(name);
    sites.set(name, { ...(await api.get("")), api });
  }
  return sites.get(name);
}

function showHeader(name, page) {
  const link = (target, label) =>
    h("a", { href: addressOf({ name }, target), "aria-current": target === page && "page" }, label);
  const onchange = (event) => { location.hash = addressOf({ name: event.target.value }); };
  fill(document.querySelector("header"),
    h("b", null, "edcm"),
    names.length > 1
      ? h("select", { "aria-label": "Site", onchange },
        names.map((one) => h("option", { selected: one === name }, one)))
      : h("span", null, name),
    h("nav", null, [...PAGES].map(([target, [label]]) => link(target, label))));
}

async function show() {
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  const main = document.querySelector("main");
  const waiting = setTimeout(() => signal.aborted || fill(main, h("p", { class: "waiting" }, "Reading the store…")), PATIENCE_MS);
  try {
    names ??= await siteNames();
    const { site: asked, page, options } = readAddress();
    showHeader(names.includes(asked) ? asked : names[0], page);
    const site = await siteNamed(asked || names[0]);
    const [title, make] = A_DAY.test(page) ? [page.slice(0, 10), dayPage] : PAGES.get(page) ?? [];
    if (!make) throw new Error("There is no such page.");
    const content = await make(site, { page, options, signal, reload: show });
    if (signal.aborted) return;
    document.title = `${title} · ${site.name} · edcm`;
    fill(main, content).scrollTop = 0;
  } catch (error) {
    if (!signal.aborted) fill(main, h("div", { class: "sheet" }, notice(error.message, "fault")));
  } finally {
    clearTimeout(waiting);
  }
}

addEventListener("hashchange", show);
show();
