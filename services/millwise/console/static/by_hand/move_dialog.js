// Says what a move would do, and asks before it is made. Every way of moving work ends here.
import { choice, fill, h, hint, labelled, table } from "millwise/base/dom.js";
import { counted, number } from "millwise/base/format.js";
import { lastOf } from "millwise/base/lists.js";
import { moment } from "millwise/base/time.js";
import { comingOn, keyOf, linesOf } from "millwise/by_hand/selection.js";
import { named, slotName, Verdicts } from "millwise/by_hand/verdicts.js";
import { newId, post, refusalOf } from "millwise/live/api.js";
import { openDialog, problems } from "millwise/live/dialog.js";
import { difference } from "millwise/views/overview.js";

/** @type {[name: string, figure: "cost" | "late_orders" | "tardiness_h", digits: number][]} */
const FIGURES = [
  ["Cost", "cost", 0],
  ["Late orders", "late_orders", 0],
  ["Hours late", "tardiness_h", 1],
];

/** @type {(work: Operation[]) => string} */
export function workName(work) {
  return work.length > 1 ? `${counted(work.length, "operation")} from ${work[0].order}` : work[0].order;
}

/**
 * A line's work to come, without the work that moves.
 * @type {(app: Live, work: Operation[], line: string) => Operation[]}
 */
export function othersOn(app, work, line) {
  const moving = new Set(work.map(keyOf));
  return comingOn(app, line).filter((op) => !moving.has(keyOf(op)));
}

/**
 * The slot that lies so many places later than the work does.
 * @type {(app: Live, work: Operation[], by?: number) => Slot}
 */
export function slotBeside(app, work, by = 0) {
  const [{ line, start }] = work;
  const others = othersOn(app, work, line);
  const at = others.filter((op) => op.start < start).length + by;
  return { line, after: others[Math.min(at, others.length) - 1] };
}

/** @type {(first: Kpis, second: Kpis, names: string[]) => HTMLElement} */
export function figuresTable(first, second, [firstName, secondName]) {
  /** @type {Column<(typeof FIGURES)[number]>[]} */
  const columns = [
    ["", ([name]) => name],
    [`${firstName}#`, ([, figure, digits]) => number(first[figure], digits)],
    [`${secondName}#`, ([, figure, digits]) => number(second[figure], digits)],
    ["Change#", ([, figure, digits]) => difference(second[figure] - first[figure], digits)],
  ];
  return table(columns, FIGURES);
}

/** @type {(app: Live, work: Operation[], slot: Slot, onMoved: () => void) => void} */
export function openMove(app, work, slot, onMoved) {
  const isLoad = work[0].step === "anneal";
  const [line, place, outcome] = [choice(linesOf(app, work[0].stage)), h("select"), h("div.stack.outcome")];
  const verdicts = new Verdicts(work, () => offerPlaces(chosen().after));
  let others = othersOn(app, work, slot.line);
  /** @type {PlantEvent[]} */
  let events = [];
  const chosen = () => ({ line: line.value, after: others[place.selectedIndex - 1] });
  const ask = () => post("move", { events: events.map((event) => ({ ...event, id: newId() })) });

  /** @type {(after?: Operation) => void} */
  function offerPlaces(after) {
    const texts = [undefined, ...others].map((op) =>
      [
        op ? `after ${op.order}` : "next",
        op?.campaign,
        op && moment(op.end),
        verdicts.textOf({ line: line.value, after: op }),
      ]
        .filter(Boolean)
        .join(" · "),
    );
    place.replaceChildren(...choice(texts).options);
    place.selectedIndex = after ? others.findIndex((op) => keyOf(op) === keyOf(after)) + 1 : 0;
  }

  async function tryIt() {
    const tried = isLoad ? pinsOf(work, line.value) : [moveOf(work, chosen(), others)];
    events = tried;
    fill(outcome, hint("Working…"));
    const shown = await ask().then(effectOf, (error) => problems(refusalOf(error)));
    if (events !== tried) return;
    fill(outcome, shown);
    if (!verdicts.of(chosen())) verdicts.askFrom(others[place.selectedIndex - 40]?.start ?? app.now);
  }

  async function move() {
    const name = isLoad ? `${workName(work)} to ${line.value}` : `${workName(work)} ${slotName(chosen())}`;
    const receipt = isLoad
      ? await post("adopt", { preview: (await ask()).id })
      : await post("event", { event: events[0] });
    app.acknowledge(name, receipt);
    onMoved();
  }

  line.value = slot.line;
  line.addEventListener("change", () => {
    others = othersOn(app, work, line.value);
    offerPlaces(others.findLast((op) => op.start < work[0].start));
    tryIt();
  });
  place.addEventListener("change", tryIt);
  offerPlaces(slot.after);
  const content = [
    h("div.side-by-side", null, labelled("Line", line), !isLoad && labelled("Place", place)),
    outcome,
  ];
  openDialog(`Move ${workName(work)}`, content, [
    ["Show the plan", () => app.showPreview(ask)],
    ["Move", move],
  ]);
  tryIt();
}

/** @type {(found: PlanFigures) => Child} */
export function effectOf({ before, kpis, warnings = [] }) {
  return [
    before && figuresTable(before, kpis, ["Now", "Then"]),
    hint(`${counted(kpis.moved_orders, "order")} would change places or campaigns.`),
    warnings.length > 0 &&
      h(
        "div.problem.warn",
        null,
        warnings.map((text) => h("p", null, text)),
      ),
  ];
}

/**
 * Work that jumps the queue also pins the order that it goes before, so that no search swaps the two back.
 * @type {(work: Operation[], slot: Slot, others: Operation[]) => PlantEvent}
 */
function moveOf(work, { line, after }, others) {
  const next = others[after ? others.indexOf(after) + 1 : 0];
  const jumps = after && next?.line === work[0].line && next.start < lastOf(work).start;
  const place = after ? { after: after.order, after_number: after.number ?? 0 } : { next: true };
  return { id: newId(), kind: "resequence", line, ...named(jumps ? [...work, next] : work), ...place };
}

/**
 * A furnace has loads and no sequence, so coils can only be held to it.
 * @type {(work: Operation[], line: string) => PlantEvent[]}
 */
function pinsOf(work, line) {
  return work.map(({ order, stage }) => ({ id: newId(), kind: "pin", order, stage, line }));
}
