// Going back to an earlier version's decisions, and comparing two versions.
import { facts, h, pagedTable } from "millwise/base/dom.js";
import { number } from "millwise/base/format.js";
import { figuresTable } from "millwise/by_hand/move_dialog.js";
import { get, post } from "millwise/live/api.js";
import { openDialog } from "millwise/live/dialog.js";
import { byWeight, changeColumns } from "millwise/views/overview.js";

const NAMED = 30;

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
  const changes = pagedTable(12);
  changes.show(
    changeColumns((order) => order),
    found.changes.sort(byWeight),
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
