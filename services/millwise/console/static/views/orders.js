// The order book with its planned ends. It is also the way to any order without a mouse.
import { card, choice, fill, h, hint, labelled, pagedTable, tag } from "millwise/base/dom.js";
import { counted, MINUTE, number, span, titled } from "millwise/base/format.js";
import { isMove } from "millwise/base/plan.js";
import { instantOf, moment } from "millwise/base/time.js";
import { orderLink } from "millwise/views/overview.js";

/** @type {Record<string, (order: Order) => unknown>} */
const FILTERS = {
  "All orders": () => true,
  Late: (order) => order.late,
  "Not planned or on hold": (order) => order.unplanned,
  Pinned: (order) => order.pins.length,
  "Moved in this version": (order) => order.changes.some(isMove),
};

/** @type {(order: Order, now: number) => Child} */
export function standingTags(order, now) {
  if (order.standing === "cancelled") return tag("Cancelled");
  const timely = order.end && order.end <= now ? "Done" : order.due ? "On time" : order.end && "Planned";
  return [
    order.unplanned && tag(order.standing === "held" ? "On hold" : "Not planned", "warn"),
    order.late ? tag(`${span(order.late)} late`, "bad") : !order.unplanned && timely && tag(timely, "good"),
    order.delayed_until &&
      order.delayed_until > now &&
      tag(`Delayed until ${moment(order.delayed_until)}`, "warn"),
    order.pins.length > 0 && tag("Pinned"),
  ];
}

/** @type {(app: App) => View} */
export function ordersView(app) {
  const search = h("input", { type: "search", placeholder: "An id, or any cell", oninput: update });
  const filter = choice(Object.keys(FILTERS), { onchange: update });
  const [count, list] = [h("div", { role: "status" }), pagedTable(100)];
  const customers = pagedTable(10);
  const customerCard = card("Customer orders", customers.node);
  /** @type {Column<Order>[]} */
  const columns = [
    ["Order", (order) => orderLink(app, order.id)],
    ["Route", (order) => order.route.map(titled).join(" › ")],
    ["Priority#", (order) => order.priority !== undefined && number(order.priority, 2)],
    ["Starts", (order) => order.operations[0] && moment(order.operations[0].start)],
    ["Ends", (order) => !order.unplanned && order.end && moment(order.end)],
    ["Due", (order) => order.due && moment(order.due)],
    ["Standing", (order) => standingTags(order, app.now)],
  ];
  function update() {
    const wanted = search.value.trim().toLowerCase();
    /** @type {(order: Order) => boolean} */
    const matches = (order) =>
      [order.id, ...Object.values(order.fields)].some((text) => text.toLowerCase().includes(wanted));
    const found = [...app.plan.orders.values()].filter(
      (order) => FILTERS[filter.value](order) && (!wanted || matches(order)),
    );
    found.sort(
      (a, b) =>
        Number(!a.unplanned) - Number(!b.unplanned) || b.late - a.late || (a.due ?? 9e15) - (b.due ?? 9e15),
    );
    fill(count, hint(counted(found.length, "order")));
    list.show(columns, found, (order) => order.id === app.followed);
    const shown = new Set(found.map((order) => order.id));
    const named = app.plan.customerOrders.filter(({ pieces }) => pieces.some((piece) => shown.has(piece)));
    named.sort((a, b) => b.unplanned - a.unplanned || b.late_min - a.late_min);
    customerCard.hidden = !named.length;
    customers.show(customerColumns(app), named);
  }
  const controls = h("div.controls", null, labelled("Find", search), labelled("Show", filter), count);
  return { node: h("div.stack", null, customerCard, card("Orders", controls, list.node)), update };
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
    ["Due", ({ due }) => due !== null && moment(instantOf(due))],
    [
      "Standing",
      ({ late_min, unplanned }) => [
        unplanned > 0 && tag(`${counted(unplanned, "piece")} not planned`, "warn"),
        late_min ? tag(`${span(late_min * MINUTE)} late`, "bad") : !unplanned && tag("On time", "good"),
      ],
    ],
  ];
}
