// Every view is in the address: #/SITE, #/SITE/frequency, #/SITE/marks, #/SITE/DAY or
// #/SITE/DAYTHH:MM, and then ?sweep=1&gate=RAY,GATE&view=EAST,NORTH,RADIUS&show=fates&mask=2.

export function readAddress() {
  const [path, query] = location.hash.slice(2).split("?");
  const [site = "", page = ""] = path.split("/").map(decoded);
  return { site, page, options: Object.fromEntries(new URLSearchParams(query)) };
}

export function addressOf(site, page = "", options = {}) {
  const given = Object.entries(options).filter(([, value]) => value);
  const query = given.map(([name, value]) => `${name}=${value}`).join("&");
  return `#/${encodeURIComponent(site.name)}${page && `/${page}`}${query && `?${query}`}`;
}

/** Keeps the address up to date, no oftener than browsers allow, until the page is left. */
export function addressKeeper(current, signal) {
  let timer = null;
  let written = location.hash;
  const write = () => {
    // A new address is there a moment before the page hears of it.
    if (location.hash !== written) return;
    history.replaceState(null, "", current());
    written = location.hash;
  };
  signal.addEventListener("abort", () => clearTimeout(timer));
  return () => {
    if (signal.aborted || timer) return;
    write();
    timer = setTimeout(() => {
      timer = null;
      write();
    }, 400);
  };
}

/** The numbers in an option such as `12,40`, or null unless there are just so many. */
export function numbers(text, count) {
  const found = (text ?? "").split(",").map(parseFloat);
  return found.length === count && found.every(Number.isFinite) ? found : null;
}

function decoded(part) {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}
