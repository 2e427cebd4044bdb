// How often each gate had clutter, with the masks over it and the form that draws one.

import { addressKeeper, addressOf } from "./address.js";
import { button, fill, h, notice } from "./dom.js";
import { frequencyKey } from "./keys.js";
import { Maps } from "./maps.js";
import { maskForm } from "./mask_form.js";

export async function frequencyPage(site, { options, signal }) {
  const maps = new Maps(site, options.view, ["Evidence of clutter", "Any echo"].map((words) => h("b", null, words)));
  const list = h("div", { class: "masks" });
  let shown = 0;
  const keepAddress = addressKeeper(() => addressOf(site, "frequency", { mask: `${shown}`, view: `${maps.camera}` }), signal);
  maps.camera.addEventListener("move", keepAddress);

  /** With no version: the active mask, or else the newest. */
  async function showMask(version) {
    const { active, masks } = await site.api.get("/masks");
    const all = [...masks.reverse(), { version: 0, words: "No mask" }];
    shown = all.some((mask) => mask.version === version) ? version : active || all[0].version;
    fill(list, all.map((mask) => button(
      [mask.words, mask.version === active && h("span", { class: "tag" }, "active")],
      () => showMask(mask.version), { "aria-pressed": `${mask.version === shown}` })));
    maps.show({ levels: await site.api.maskLevels(shown) });
    keepAddress();
  }

  const form = maskForm(site, maps, { signal, shownVersion: () => shown, onstored: showMask });
  const key = frequencyKey(site.frequency);
  maps.show({ sketch: form.sketch });
  await Promise.all([
    showMask(parseInt(options.mask)).catch((error) => fill(list, notice(error.message, "fault"))),
    site.api.planes("/frequency").then(
      ({ clutter, echo }) => maps.show({ fields: [[clutter, key], [echo, key]] }),
      (error) => fill(maps.cover, notice(error.message))),
  ]);
  return h("div", { class: "workbench" },
    h("section", null,
      h("div", { class: "toolbar" }, h("h1", null, "How often, over the whole archive")),
      h("div", { class: "status" }, "These counts do not depend on the mask, the season or the marks. Clutter on land is counted too."),
      maps.element),
    h("aside", null, h("h2", null, "Draw a mask"), form.element, h("h3", null, "On the map"), list));
}
