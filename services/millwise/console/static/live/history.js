// The versions of the plan, the newest first, with what can be undone; and the one in force as a file.
import { button, fill, h, table } from "millwise/base/dom.js";
import { number } from "millwise/base/format.js";
import { lastOf } from "millwise/base/lists.js";
import { moment } from "millwise/base/time.js";
import { compare, goBack } from "millwise/by_hand/versions.js";
import { get } from "millwise/live/api.js";
import { causeText, difference, lastChange } from "millwise/views/overview.js";

/** @type {Record<string, string>} */
const FORMATS = { html: "Report", xlsx: "Workbook", csv: "CSV", json: "JSON" };

/** @type {(app: LiveApp) => View} */
export function historyView(app) {
  const [list, change] = [h("div"), lastChange(app)];
  /** @type {Map<number, Version>} */
  const known = new Map();
  let isComplete = false;
  /** @type {number[]} The two versions that were ticked last. */
  let ticked = [];
  const comparing = button(
    "Compare the two",
    () => app.attempt(() => compare(ticked.toSorted((a, b) => a - b))),
    { disabled: true },
  );

  /** @type {(entry: Version) => HTMLElement} */
  function tickBox({ version }) {
    const onchange = () => {
      ticked = ticked.includes(version)
        ? ticked.filter((other) => other !== version)
        : [...ticked, version].slice(-2);
      comparing.disabled = ticked.length < 2;
      update();
    };
    return h("input", {
      type: "checkbox",
      "aria-label": `Compare version ${version}`,
      checked: ticked.includes(version),
      onchange,
    });
  }

  /** @type {(entry: Version) => Child} */
  function actions({ version, cause }) {
    /** @type {(text: string, about: string, work: () => unknown) => HTMLElement} */
    const link = (text, about, work) =>
      button(text, () => app.attempt(work), { class: "link", "aria-label": `${about} version ${version}` });
    const isAction = ["events", "adopted"].includes(cause.kind);
    return [
      isAction && app.may("operator") && link("Undo", "Undo what led to", () => app.undo({ version })),
      version < app.status.version &&
        app.may("planner") &&
        link("Go back", "Go back to", () => goBack(app, version)),
    ];
  }

  async function loadEarlier() {
    const found = await get("versions", { before: lastOf(unbroken(known)).version });
    for (const entry of found) known.set(entry.version, entry);
    isComplete = !found.length;
    update();
  }

  function update() {
    for (const entry of app.versions) known.set(entry.version, entry);
    const versions = unbroken(known);
    /** @type {(name: "late_orders" | "tardiness_h" | "cost", digits: number) => (entry: Version) => Child} */
    const figure = (name, digits) => (entry) => {
      const before = known.get(entry.version - 1);
      return [
        before && difference(entry.kpis[name] - before.kpis[name], digits),
        " ",
        number(entry.kpis[name], digits),
      ];
    };
    /** @type {(entry: Version) => HTMLElement} */
    const show = ({ version }) =>
      button(`Version ${version}`, () => app.attempt(() => app.showVersion(version)), { class: "link" });
    /** @type {Column<Version>[]} */
    const columns = [
      ["", tickBox],
      ["Version", show],
      ["Made", (entry) => moment(app.status.manual_clock ? entry.now : entry.published_at)],
      ["Cause", (entry) => causeText(entry.cause)],
      ["Orders moved#", (entry) => number(entry.kpis.moved_orders)],
      ["Late orders#", figure("late_orders", 0)],
      ["Hours late#", figure("tardiness_h", 1)],
      ["Cost#", figure("cost", 0)],
      ["", actions],
    ];
    const more =
      !isComplete &&
      versions.length > 0 &&
      lastOf(versions).version > 1 &&
      button("Show earlier versions", () => app.attempt(loadEarlier));
    fill(
      list,
      table(columns, versions, (entry) => entry.version === app.plan.version),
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
    app.may("operator") && button("Undo my last action", () => app.undo()),
    comparing,
    h("span.hint", null, "Save the plan in force"),
    h("div.joined", null, files),
  );
  const head = h("div.head", null, h("h2", null, "Versions"), tools);
  return { node: h("div.history", null, h("section.card", null, head, list), change.node), update };
}

/**
 * From the newest back to the first gap, which a flood of versions may have left.
 * @type {(known: Map<number, Version>) => Version[]}
 */
function unbroken(known) {
  const versions = [...known.values()].sort((a, b) => b.version - a.version);
  return versions.filter((entry, n) => entry.version === versions[0].version - n);
}

/** @type {(format: string) => Promise<void>} */
async function download(format) {
  const address = URL.createObjectURL(await get("file", { format }));
  h("a", { href: address, download: `plan.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}
