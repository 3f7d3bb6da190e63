// A plan in a few words: its figures, what it changed, and which orders need attention.
import { button, card, fill, h, hint, pagedTable } from "millwise/base/dom.js";
import { counted, MINUTE, number, signed, span, titled } from "millwise/base/format.js";
import { groupBy } from "millwise/base/lists.js";
import { isMove, stageCosts } from "millwise/base/plan.js";
import { dueText, moment } from "millwise/base/time.js";

const KINDS = {
  added: "Added",
  removed: "Removed",
  line: "Other line",
  campaign: "Other campaign",
  sequence: "New place",
  time: "Shifted",
};

/** @type {(cause: Cause) => string} */
export function causeText({ kind, text }) {
  if (kind === "improvement")
    return `A better plan ${text.replace(/\d[\d,]*/, (sum) => number(+sum.replaceAll(",", "")))}`;
  return kind === "adopted" ? `Adopted: ${text}` : text || titled(kind);
}

/**
 * An order that has left the plan cannot be followed.
 * @type {(app: App, id: string) => Child}
 */
export function orderLink(app, id) {
  if (!app.plan.orders.has(id)) return id;
  return button(id, () => app.follow(id), { class: "link" });
}

/** @type {(name: string, value: string, change?: Child) => HTMLElement} */
export function figure(name, value, change) {
  return h("div.figure", null, h("dt", null, name), h("dd", null, value, change));
}

/**
 * How much a figure has risen or fallen, where less is better.
 * @type {(by: number, digits?: number) => Child}
 */
export function difference(by, digits = 0) {
  const text = signed(by, digits);
  return text !== "±0" && h("span", { class: `difference ${by > 0 ? "worse" : "better"}` }, text);
}

/** @type {(plan: Plan, before: App["before"]) => Child} */
export function figures(plan, before) {
  const { kpis } = plan;
  /** @type {(read: (kpis: Kpis) => number, digits?: number) => Child} */
  const since = (read, digits) => before && difference(read(kpis) - read(before.kpis), digits);
  const list = h(
    "dl",
    null,
    figure(
      "Cost",
      number(kpis.cost),
      since((other) => other.cost),
    ),
    figure("Stage costs", number(stageCosts(kpis)), since(stageCosts)),
    figure(
      "Late orders",
      number(kpis.late_orders),
      since((other) => other.late_orders),
    ),
    figure(
      "Hours late",
      number(kpis.tardiness_h, 1),
      since((other) => other.tardiness_h, 1),
    ),
    figure("Last end", moment(plan.end)),
    kpis.gap !== undefined &&
      kpis.gap < 0.25 &&
      figure("Above the bound", `≤ ${number(100 * kpis.gap, 1)} %`),
    plan.unplanned.length > 0 && figure("Not planned", number(plan.unplanned.length)),
  );
  return [
    list,
    before && hint(`${list.querySelector(".difference") ? "Changes are" : "No change"} from ${before.name}`),
  ];
}

/** @type {(app: App) => View} */
export function lastChange(app) {
  const [heading, words, list] = [h("h2"), h("div"), pagedTable(6)];
  function update() {
    const { plan } = app;
    const orders = [...groupBy(plan.changes, (change) => change.order).values()].map(mainChange);
    orders.sort(byWeight);
    const tally = [
      ...groupBy(orders, (change) => (isMove(change) ? "moved" : KINDS[change.kind].toLowerCase())),
    ];
    const told = tally.map(([what, changes]) => `${counted(changes.length, "order")} ${what}`).join(", ");
    const event = app.lastEvent;
    fill(heading, plan.version ? `What version ${plan.version} changed` : "What would change");
    fill(
      words,
      h("p.lead", null, causeText(plan.cause)),
      hint(told || (plan.cause.kind === "first_plan" ? "There is no earlier plan." : "Nothing had to move.")),
      event && hint("It follows ", button(causeText(event.cause), event.show, { class: "link" })),
    );
    list.show(
      changeColumns((order) => orderLink(app, order)),
      orders,
    );
  }
  return { node: card(null, heading, words, list.node), update };
}

/** @type {(name: (order: string) => Child) => Column<Change>[]} */
export function changeColumns(name) {
  return [
    ["Order", (change) => name(change.order)],
    ["Change", (change) => KINDS[change.kind]],
    ["At", (change) => titled(change.stage)],
    ["Ends there#", (change) => shiftText(change.shift_min)],
  ];
}

/**
 * Moves come before shifts, and the longest first.
 * @type {(a: Change, b: Change) => number}
 */
export function byWeight(a, b) {
  return rank(a) - rank(b) || Math.abs(b.shift_min) - Math.abs(a.shift_min);
}

/** @type {(change: Change) => number} */
function rank(change) {
  return Object.keys(KINDS).indexOf(change.kind);
}

/** @type {(changes: Change[]) => Change} */
function mainChange(changes) {
  return changes.reduce((best, change) => (rank(change) <= rank(best) ? change : best));
}

/** @type {(minutes: number) => string} */
function shiftText(minutes) {
  return Math.abs(minutes) < 0.02
    ? ""
    : `${span(Math.abs(minutes) * MINUTE)} ${minutes > 0 ? "later" : "earlier"}`;
}

/** @type {(app: App) => View} */
export function lateOrders(app) {
  const [words, late, unplanned] = [h("div"), pagedTable(8), pagedTable(8)];
  /** @type {Column<Order>} */
  const id = ["Order", (order) => orderLink(app, order.id)];
  function update() {
    const { plan } = app;
    const known = plan.late.length || !plan.kpis.late_orders;
    const none = known ? "Every planned order is on time." : "This plan's file does not list the orders.";
    fill(words, !plan.late.length && hint(none));
    unplanned.show([id, ["Not planned, because", (order) => order.unplanned]], plan.unplanned);
    /** @type {Column<Order>[]} */
    const columns = [
      id,
      ["Due", dueText],
      ["Ends", (order) => order.end && moment(order.end)],
      ["Late by#", (order) => span(order.late)],
    ];
    late.show(columns, plan.late, (order) => order.id === app.followed);
  }
  return { node: card("Needs attention", unplanned.node, words, late.node), update };
}
