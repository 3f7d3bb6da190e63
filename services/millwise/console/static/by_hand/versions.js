// Undoing, going back to an earlier version's decisions, and comparing two versions.
import { facts, h, pagedTable } from "millwise/base/dom.js";
import { MINUTE, number, span, titled } from "millwise/base/format.js";
import { isMove } from "millwise/base/plan.js";
import { figuresTable } from "millwise/by_hand/move_dialog.js";
import { get, post } from "millwise/live/api.js";
import { openDialog } from "millwise/live/dialog.js";

const NAMED = 30;
const KINDS = {
  added: "added",
  removed: "removed",
  line: "on another line",
  sequence: "in another place",
  campaign: "in another campaign",
  time: "shifted",
};

/** @type {(app: Live, version: number) => Promise<void>} */
export async function goBack(app, version) {
  await app.showPreview(() => post("go-back", { version }));
  location.hash = "plant";
}

/** @type {(versions: number[]) => Promise<void>} */
export async function compare([first, second]) {
  const found = await get("comparison", { first, second });
  /** @type {(orders: string[]) => string} */
  const listed = (orders) =>
    orders.length
      ? `${number(orders.length)}: ${orders.slice(0, NAMED).join(", ")}${orders.length > NAMED ? ", …" : ""}`
      : "none";
  /** @type {(change: Change) => number} */
  const rank = (change) => (change.kind === "time" ? 2 : Number(!isMove(change)));
  /** @type {Column<Change>[]} */
  const columns = [
    ["Order", (change) => change.order],
    ["Stage", (change) => titled(change.stage)],
    ["Change", (change) => KINDS[change.kind]],
    ["Ends#", ({ shift_min: by }) => by && `${span(Math.abs(by) * MINUTE)} ${by > 0 ? "later" : "earlier"}`],
  ];
  const changes = pagedTable(12);
  changes.show(
    columns,
    found.changes.sort((a, b) => rank(a) - rank(b) || Math.abs(b.shift_min) - Math.abs(a.shift_min)),
  );
  const content = [
    figuresTable(found.first, found.second, [`Version ${first}`, `Version ${second}`]),
    facts([
      ["Becoming late", listed(found.become_late)],
      ["Becoming on time", listed(found.become_on_time)],
    ]),
    found.changes.length ? changes.node : h("p", null, "Their work and times are the same."),
  ];
  openDialog(`From version ${first} to version ${second}`, content, []);
}
