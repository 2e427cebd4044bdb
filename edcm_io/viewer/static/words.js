// Numbers, days and times as they are shown. All times are UTC.

const DAY = new Intl.DateTimeFormat("en-GB", { dateStyle: "long", timeZone: "UTC" });
const FIGURES = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const two = (number) => String(number).padStart(2, "0");

export const dayWords = (day) => DAY.format(new Date(day));
export const timeWords = (time) => `${dayWords(time.slice(0, 10))}, ${time.slice(11)}`;
export const minus = (text) => String(text).replace("-", "\u2212");
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export function clock(site, slot) {
  const minutes = slot * site.slot_minutes;
  return `${two(Math.floor(minutes / 60))}:${two(minutes % 60)}`;
}

export function water(m3) {
  if (m3 >= 1e9) return `${FIGURES.format(m3 / 1e9)} billion m³`;
  return m3 >= 1e6 ? `${FIGURES.format(m3 / 1e6)} million m³` : `${FIGURES.format(m3)} m³`;
}
