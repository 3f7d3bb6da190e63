// The order that is followed: its way through the stages, and where it loses time.
import { cellText } from "millwise/base/cells.js";
import { button, facts, fill, h, hint } from "millwise/base/dom.js";
import { counted, MINUTE, number, span, titled } from "millwise/base/format.js";
import { isPinned } from "millwise/base/plan.js";
import { dueText, instantOf, period } from "millwise/base/time.js";
import { endText, standingTags } from "millwise/views/orders.js";

const LONGEST_WAITS = 5;

/**
 * The console gives `app.explain` and `app.orderActions`; a report has only what its plan says.
 * @type {(app: AppState) => View}
 */
export function orderPanel(app) {
  const [head, reasons, actions, way, cells] = Array.from({ length: 5 }, () => h("div"));
  const book = h("details", null, h("summary", null, "Its row in the order book"), cells);
  const about = { "aria-label": "The order that is followed", tabindex: -1 };
  const node = h("aside.card.panel", about, head, actions, reasons, way, book);
  /** @type {Order | undefined} */
  let explained;

  /** @type {(order: Order) => Promise<void>} */
  async function explain(order) {
    if (explained === order) return;
    if (explained?.id !== order.id) fill(reasons);
    explained = order;
    if (order.standing === "cancelled") return void fill(reasons);
    const found = (await app.explain?.(order.id)) ?? waitsInPlan(order);
    if (explained === order) fill(reasons, explanation(order, found));
  }

  function update() {
    const order = app.plan?.orders.get(app.followed ?? "");
    node.hidden = !order;
    if (!order) return;
    const close = button("×", () => app.follow(null), { class: "close", "aria-label": "Stop following" });
    fill(
      head,
      h("div.head", null, h("h2", null, order.id), close),
      h("p", null, standingTags(order, app.now)),
      facts([
        ["Due", dueText(order)],
        ["Ends", endText(order)],
        ["Priority", order.priority !== undefined && number(order.priority, 2)],
      ]),
    );
    fill(actions, app.orderActions?.(order));
    fill(
      way,
      order.operations.length > 0 && [
        h("h3", null, "Its way"),
        h("ol.way", null, order.operations.map(step)),
      ],
    );
    fill(cells, facts(Object.entries(order.cells).map(([name, text]) => [name, cellText(name, text)])));
    explain(order);
  }
  return { node, update };
}

/** @type {(op: Operation) => HTMLElement} */
function step(op) {
  const notes = [
    op.step,
    op.campaign,
    op.heat !== undefined && `heat ${op.heat}`,
    isPinned(op) && "pinned",
    op.scrapped && "scrapped",
    op.reported,
  ];
  const where = h(
    "div",
    null,
    h("strong", null, op.line),
    ` ${[titled(op.stage), ...notes].filter(Boolean).join(" · ")}`,
  );
  return h("li", null, where, h("div.hint", null, period(op)));
}

/** @type {(order: Order) => Explanation} */
function waitsInPlan(order) {
  const reasons = order.operations.flatMap((op) => [
    {
      minutes: (op.start - instantOf(op.order_ready ?? op.start)) / MINUTE,
      text: `it is ready, and waits for ${op.line}`,
    },
    { minutes: op.paused_min ?? 0, text: `${op.line} stands still while it runs` },
  ]);
  return { summary: order.unplanned, reasons: reasons.filter((reason) => reason.minutes >= 0.5) };
}

/** @type {(order: Order, found: Explanation) => Child} */
function explanation(order, { summary, reasons }) {
  const waits = reasons.filter((reason) => reason.kind !== "change" && reason.minutes > 0);
  const longest = [...waits].sort((a, b) => b.minutes - a.minutes).slice(0, LONGEST_WAITS);
  const rest = waits.filter((wait) => !longest.includes(wait));
  /** @type {(reason: Reason) => HTMLElement} */
  const entry = ({ minutes, text }) => {
    const bar = h("span.share", { style: { width: `${(100 * minutes) / longest[0].minutes}%` } });
    return h("li", null, h("strong", null, span(minutes * MINUTE)), h("span", null, sentence(text), bar));
  };
  const change = reasons.find((reason) => reason.kind === "change");
  const rules = reasons.filter(
    (reason) => !reason.minutes && !["change", "unplanned"].includes(reason.kind ?? ""),
  );
  const others = counted(rest.length, "shorter wait");
  return [
    h(
      "h3",
      null,
      order.unplanned ? "Why it is not planned" : order.late ? "Why it is late" : "Where it waits",
    ),
    summary && h("p", null, summary),
    !waits.length && !summary && hint("It waits nowhere."),
    h("ul.waits", null, longest.map(entry)),
    rest.length > 0 && h("details", null, h("summary", null, others), h("ul.waits", null, rest.map(entry))),
    rules.map((reason) => hint(sentence(reason.text))),
    change && hint(sentence(change.text)),
  ];
}

/**
 * A text that begins with a line's name keeps that name as it is.
 * @type {(text: string) => string}
 */
function sentence(text) {
  return text.replace(/^i(?=(t|ts|n) )/, "I");
}
