// Beside a timestep: why, and the forms that draw a mark or a mask.

import { button, choice, fill, h, notice } from "./dom.js";
import { markForm } from "./mark_form.js";
import { markCard } from "./marks.js";
import { maskForm } from "./mask_form.js";
import { gateStory } from "./why.js";

export class Side {
  #asked = 0;

  /** `page` gives the timestep and the mask on the maps, and hears of what is stored. */
  constructor(site, maps, page, signal) {
    Object.assign(this, { site, maps, page });
    this.forms = {
      mark: markForm(site, maps, { signal, shownTime: page.shownTime, onstored: (mark) => this.#made(mark) }),
      mask: maskForm(site, maps, { signal, shownVersion: page.shownMask, onstored: page.onmask }),
    };
    [this.why, this.marks, this.body] = [h("div"), h("div"), h("div")];
    this.tabs = choice("Tool", [["why", "Why"], ["mark", "Draw a mark"], ["mask", "Draw a mask"]], "why", (tab) => this.open(tab));
    this.element = h("aside", null, this.tabs, this.body, this.marks);
    this.open("why");
    this.explain(null);
  }

  open(tab, message) {
    this.tabs.choose(tab);
    fill(this.body, message, this.forms[tab]?.element ?? this.why);
    this.maps.show({ sketch: this.forms[tab]?.sketch ?? null });
  }

  showMarks(marks) {
    this.forms.mark.follow();
    const ids = marks.map((mark) => mark.id).join();
    // Cards that stay as they are can be clicked while the loop plays.
    if (ids === this.marks.dataset.ids) return;
    this.marks.dataset.ids = ids;
    fill(this.marks, marks.length > 0 && h("h3", null, "Marks on this timestep"),
      marks.map((mark) => markCard(this.site, mark, this.page.onmarks)));
  }

  /** Dim the account, which is of another timestep now. */
  outdate() {
    this.#asked++;
    this.why.firstChild.classList.add("outdated");
  }

  async explain(path) {
    const asked = ++this.#asked;
    if (!path) return fill(this.why, hints());
    this.why.firstChild.classList.add("outdated");
    const content = await this.site.api.get(path).then(
      (story) => gateStory(story, this.#offer(story.removed ? "rain" : "clutter")),
      (error) => notice(error.message, "fault"));
    if (asked === this.#asked) fill(this.why, content);
  }

  /** The form closes, since one more press would mark the whole sweep. */
  #made(mark) {
    this.open("why", notice(`Mark ${mark.id} is made. \`edcm backfill\` will store its effect.`, "done"));
    return this.page.onmarks();
  }

  #offer(kind) {
    return button(`Mark as ${kind}…`, () => { this.forms.mark.setKind(kind); this.open("mark"); });
  }
}

function hints() {
  const keys = [["← →", "timestep"], ["↑ ↓", "sweep"], ["Space", "play or pause"], ["Drag", "pan"], ["Wheel", "zoom"]];
  return h("div", null,
    h("h2", null, "Click a gate to see why"),
    h("p", { class: "aside" }, "Play the loop to tell them apart: rain drifts, and clutter stands. "
      + "The thick line is the mask's core, and the thin one its fringe."),
    h("table", null, keys.map(([key, does]) => h("tr", null, h("th", null, h("kbd", null, key)), h("td", null, does)))));
}
