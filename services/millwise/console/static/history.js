// The versions of the plan, the newest first, and the one in force as a file.
import { get } from "./api.js";
import { button, fill, h, table } from "./dom.js";
import { causeText, difference, lastChange } from "./overview.js";
import { moment } from "./time.js";
import { number } from "./words.js";

const FORMATS = { html: "Report", xlsx: "Workbook", csv: "CSV", json: "JSON" };

export function historyView(app) {
  const [list, change] = [h("div"), lastChange(app)];
  const known = new Map();
  let isComplete = false;

  async function loadEarlier() {
    const found = await get("versions", { before: unbroken(known).at(-1).version });
    for (const its of found) known.set(its.version, its);
    isComplete = !found.length;
    update();
  }

  function update() {
    for (const its of app.versions) known.set(its.version, its);
    const versions = unbroken(known);
    const figure = (name, digits) => (its) => {
      const before = known.get(its.version - 1);
      return [
        before && difference(its.kpis[name] - before.kpis[name], digits),
        " ",
        number(its.kpis[name], digits),
      ];
    };
    const show = ({ version }) =>
      button(`Version ${version}`, () => app.attempt(() => app.showVersion(version)), { class: "link" });
    const columns = [
      ["Version", show],
      ["Made", (its) => moment(app.status.manual_clock ? its.now : its.published_at)],
      ["Cause", (its) => causeText(its.cause)],
      ["Orders moved#", (its) => number(its.kpis.moved_orders)],
      ["Late orders#", figure("late_orders", 0)],
      ["Hours late#", figure("tardiness_h", 1)],
      ["Cost#", figure("cost", 0)],
    ];
    const more =
      !isComplete &&
      versions.at(-1)?.version > 1 &&
      button("Show earlier versions", () => app.attempt(loadEarlier));
    fill(
      list,
      table(columns, versions, (its) => its.version === app.plan.version),
      more && h("div.controls", null, more),
    );
    change.update();
  }

  const files = Object.entries(FORMATS).map(([format, name]) =>
    button(name, () => app.attempt(() => download(format))),
  );
  const tools = h(
    "div.tools",
    null,
    h("span.hint", null, "Save the plan in force"),
    h("div.joined", null, files),
  );
  const head = h("div.head", null, h("h2", null, "Versions"), tools);
  return { node: h("div.history", null, h("section.card", null, head, list), change.node), update };
}

/** From the newest back to the first gap, which a flood of versions may have left. */
function unbroken(known) {
  const versions = [...known.values()].sort((a, b) => b.version - a.version);
  return versions.filter((its, n) => its.version === versions[0].version - n);
}

async function download(format) {
  const address = URL.createObjectURL(await get("file", { format }));
  h("a", { href: address, download: `plan.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}
