// The order book with its planned ends. It is also the way to any order without a mouse.
import { cellFields } from "millwise/base/cells.js";
import { card, choice, fill, h, hint, labelled, pagedTable, tag } from "millwise/base/dom.js";
import { counted, MINUTE, number, span, titled } from "millwise/base/format.js";
import { given } from "millwise/base/lists.js";
import { isMove } from "millwise/base/plan.js";
import { dueText, instantOf, moment } from "millwise/base/time.js";
import { ListControls } from "millwise/lists/controls.js";
import { cellsOf, headRow, LongTable } from "millwise/lists/long_table.js";
import { orderLink } from "millwise/views/overview.js";

/** @type {Record<string, (order: Order) => unknown>} */
const FILTERS = {
  "All orders": () => true,
  Late: (order) => order.late,
  "Not planned or on hold": (order) => order.unplanned,
  Cancelled: (order) => order.standing === "cancelled",
  Pinned: (order) => order.pins.length,
  "Moved in this version": (order) => order.changes.some(isMove),
};

/** @type {(order: Order, now: number) => [text: string, tone?: Tone][]} */
function standings(order, now) {
  if (order.standing === "cancelled") return [["Cancelled"]];
  const timely = order.end && order.end <= now ? "Done" : order.due ? "On time" : order.end && "Planned";
  const delayed = order.delayed_until ?? 0;
  return given([
    order.unplanned && [order.standing === "held" ? "On hold" : "Not planned", "warn"],
    order.late ? [`${span(order.late)} late`, "bad"] : !order.unplanned && timely && [timely, "good"],
    delayed > now && [`Delayed until ${moment(delayed)}`, "warn"],
    order.pins.length > 0 && ["Pinned"],
  ]);
}

/** @type {(order: Order, now: number) => Child} */
export function standingTags(order, now) {
  return standings(order, now).map((standing) => tag(...standing));
}

/** @type {(order: Order) => string} */
export function endText({ end, unplanned, standing }) {
  return end && !unplanned && standing !== "cancelled" ? moment(end) : "";
}

/** @type {(app: App, orders: Order[]) => Field<Order>[]} */
function orderFields(app, orders) {
  /** @type {(order: Order) => string} */
  const standing = (order) =>
    standings(order, app.now)
      .map(([text]) => text)
      .join(", ");
  return [
    {
      id: "order",
      name: "Order",
      isFixed: true,
      value: (order) => order.id,
      cell: (order) => orderLink(app, order.id),
    },
    {
      id: "standing",
      name: "Standing",
      value: (order) => (order.unplanned ? Number.MAX_SAFE_INTEGER : order.late),
      text: standing,
      cell: (order) => standingTags(order, app.now),
    },
    {
      id: "start",
      name: "Starts",
      value: (order) => order.operations[0]?.start,
      text: ({ operations: [first] }) => (first ? moment(first.start) : ""),
    },
    { id: "end", name: "Ends", value: (order) => endText(order) && order.end, text: endText },
    { id: "due", name: "Due", value: (order) => order.due, text: dueText },
    {
      id: "priority",
      name: "Priority",
      isNumber: true,
      value: (order) => order.priority,
      text: ({ priority }) => (priority === undefined ? "" : number(priority, 2)),
    },
    ...cellFields(orders, (order) => order.cells, ["family", "width_mm", "weight_t"]),
    { id: "route", name: "Route", value: (order) => order.route.map(titled).join(" › ") },
  ];
}

/** @type {(app: App) => View} */
export function ordersView(app) {
  /** @type {ListControls<Order>} */
  const controls = new ListControls("orders", update, { isRunningOrder: false });
  const filter = choice(Object.keys(FILTERS), { onchange: update });
  const [count, list] = [h("div", { role: "status" }), new LongTable("Orders")];
  const customers = pagedTable(10);
  const customerCard = card("Customer orders", customers.node);
  function update() {
    const orders = [...app.plan.orders.values()];
    orders.sort(
      (a, b) =>
        Number(!a.unplanned) - Number(!b.unplanned) || b.late - a.late || (a.due ?? 9e15) - (b.due ?? 9e15),
    );
    const fields = controls.choose(orderFields(app, orders));
    const found = controls.sift(orders.filter(FILTERS[filter.value]));
    fill(count, hint(counted(found.length, "order"), controls.description && ` (${controls.description})`));
    list.show(headRow(fields, controls), found.length, (n) =>
      h("tr", { "aria-current": found[n].id === app.followed && "true" }, cellsOf(fields, found[n])),
    );
    const shown = new Set(found.map((order) => order.id));
    const named = app.plan.customerOrders.filter(({ pieces }) => pieces.some((piece) => shown.has(piece)));
    named.sort((a, b) => b.unplanned - a.unplanned || b.late_min - a.late_min);
    customerCard.hidden = !named.length;
    customers.show(customerColumns(app), named);
  }
  controls.node.prepend(labelled("Show", filter));
  const node = h("div.stack", null, card("Orders", controls.node, count, list.node), customerCard);
  return { node, update, close: list.close };
}

/** @type {(app: App) => Column<CustomerOrderEntry>[]} */
function customerColumns(app) {
  /** @type {(piece: string) => number} */
  const endOf = (piece) => app.plan.orders.get(piece)?.end ?? 0;
  return [
    ["Customer order", (customer) => customer.id],
    ["Pieces#", (customer) => number(customer.pieces.length)],
    [
      "Last piece",
      ({ pieces }) =>
        orderLink(
          app,
          pieces.reduce((a, b) => (endOf(b) > endOf(a) ? b : a)),
        ),
    ],
    ["Ends", ({ end }) => end !== null && moment(instantOf(end))],
    ["Due", ({ pieces }) => dueText(app.plan.orders.get(pieces[0]) ?? { due: null })],
    [
      "Standing",
      ({ late_min, unplanned }) => [
        unplanned > 0 && tag(`${counted(unplanned, "piece")} not planned`, "warn"),
        late_min ? tag(`${span(late_min * MINUTE)} late`, "bad") : !unplanned && tag("On time", "good"),
      ],
    ],
  ];
}
