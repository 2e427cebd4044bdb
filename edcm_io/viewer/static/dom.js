// Elements from plain values. Strings always become text, never markup.

function build(element, properties, children) {
  for (const [name, value] of Object.entries(properties ?? {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

export const h = (tag, properties, ...children) =>
  build(document.createElement(tag), properties, children);

export const svg = (tag, properties, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), properties, children);

/** Replace an element's children. Those that are false or absent are left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

export const button = (label, onclick, properties) =>
  h("button", { type: "button", onclick, ...properties }, label);

/** A paragraph in which `backticks` set commands apart. */
export const notice = (text, kind = "") =>
  h("p", { class: `notice ${kind}`, role: kind === "fault" ? "alert" : "status" },
    text.split("`").map((part, index) => (index % 2 ? h("code", null, part) : part)));

/** Buttons of which one is pressed. `options` holds pairs of a value and its label. */
export function choice(label, options, chosen, onchoose) {
  const buttons = options.map(([value, words]) =>
    button(words, () => { group.choose(value); onchoose(value); }));
  const group = h("span", { class: "choice", role: "group", "aria-label": label }, buttons);
  group.choose = (value) =>
    buttons.forEach((one, index) => one.setAttribute("aria-pressed", options[index][0] === value));
  group.choose(chosen);
  return group;
}

/** A button that waits for its work, so that a double click does not do it twice. */
export function action(label, work, report, properties) {
  const element = button(label, async () => {
    element.disabled = true;
    await work().catch((error) => fill(report, notice(error.message, "fault")));
    element.disabled = false;
  }, properties);
  return element;
}

export const isTyping = (event) =>
  event.target.matches("input, textarea, select") || event.altKey || event.ctrlKey || event.metaKey;
