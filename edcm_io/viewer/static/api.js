// Questions to the server about one site.

export const BEING_REWRITTEN = 409;

async function ask(address, options) {
  const response = await fetch(address, options).catch(() => {
    throw new Error("The viewer does not answer. Is `edcm view` still running?");
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({ error: response.statusText }));
  throw Object.assign(new Error(error), { status: response.status });
}

export const siteNames = async () => (await ask("api/sites")).json();

export class Api {
  #kept = new Map();

  constructor(name) {
    this.root = `api/sites/${encodeURIComponent(name)}`;
  }

  async get(path) {
    return (await ask(this.root + path)).json();
  }

  async post(path, change) {
    const headers = { "Content-Type": "application/json" };
    const body = JSON.stringify(change);
    return (await ask(this.root + path, { method: "POST", headers, body })).json();
  }

  /** A line of JSON, and then the planes that it names, with a byte for each gate. */
  async planes(path) {
    const bytes = new Uint8Array(await (await ask(this.root + path)).arrayBuffer());
    const start = bytes.indexOf(10) + 1;
    const found = JSON.parse(new TextDecoder().decode(bytes.subarray(0, start)));
    const size = (bytes.length - start) / found.planes.length;
    found.planes.forEach((name, index) => {
      found[name] = bytes.subarray(start + index * size, start + (index + 1) * size);
    });
    return found;
  }

  coast() {
    return this.#once("/coast", this.get);
  }

  async maskLevels(version) {
    return version ? (await this.#once(`/masks/${version}`, this.planes)).levels : null;
  }

  /** For what never changes. A failure is not kept. */
  #once(path, fetcher) {
    if (!this.#kept.has(path)) {
      this.#kept.set(path, fetcher.call(this, path));
      this.#kept.get(path).catch(() => this.#kept.delete(path));
    }
    return this.#kept.get(path);
  }
}
