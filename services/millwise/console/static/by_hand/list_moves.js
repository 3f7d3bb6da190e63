// Selecting and dragging the rows of a line's programme. A row's handle is also a button, for the keyboard.
import { h } from "millwise/base/dom.js";
import { openMove, othersOn, slotBeside } from "millwise/by_hand/move_dialog.js";
import { canMove, keyOf } from "millwise/by_hand/selection.js";
import { Verdicts } from "millwise/by_hand/verdicts.js";

const SLACK_PX = 4;
const EDGE_PX = 45;
/** @type {Record<string, number>} */
const STEPS = { ArrowUp: -1, ArrowDown: 1 };

/** @type {WeakMap<Element, Operation[]>} */
const workOfRow = new WeakMap();

/** @type {(app: Live, selected: Selected, row: HTMLElement, operations: Operation[]) => void} */
export function equipRow(app, selected, row, operations) {
  const own = operations.filter((op) => canMove(app, op));
  const name = row.matches(".campaign") ? operations[0].campaign : operations[0].order;
  const grips = h("span.grips");
  (row.querySelector("td[colspan] > span") ?? row.firstElementChild)?.prepend(grips);
  if (!own.length) return;
  workOfRow.set(row, own);
  /** @type {(slotOf: (work: Operation[]) => Slot | undefined) => void} */
  function move(slotOf) {
    const work = selected.around(own);
    const slot = work.length > 0 && slotOf(work);
    if (slot) openMove(app, work, slot, () => selected.clear());
  }
  const box = h("input", {
    type: "checkbox",
    "aria-label": `Select ${name}`,
    checked: own.every((op) => selected.has(op)),
    onclick: (/** @type {MouseEvent} */ event) => selected.toggle(own, event.shiftKey),
  });
  const handle = h("button.handle", {
    "aria-label": `Move ${name}`,
    title: "Drag, or press to choose a place",
    // A press by a pointer ends in `dragging`, and its click has a count.
    onclick: (/** @type {MouseEvent} */ { detail }) => detail || move((work) => slotBeside(app, work)),
    onpointerdown: (/** @type {PointerEvent} */ event) =>
      event.button || dragging(app, selected.around(own), event, move),
    onkeydown(/** @type {KeyboardEvent} */ event) {
      if (!event.shiftKey || !STEPS[event.key]) return;
      event.preventDefault();
      move((work) => slotBeside(app, work, STEPS[event.key]));
    },
  });
  grips.append(box, handle);
}

/** @type {(selected: Selected) => void} */
export function showSelection(selected) {
  for (const row of document.querySelectorAll("tr[data-order]")) {
    const box = row.querySelector("input");
    if (box) box.checked = workOfRow.get(row)?.every((op) => selected.has(op)) ?? false;
  }
}

/**
 * Rows come and go as the list scrolls, so it listens on the window.
 * @type {(app: Live, work: Operation[], press: PointerEvent,
 *   move: (slotOf: (work: Operation[]) => Slot | undefined) => void) => void}
 */
function dragging(app, work, press, move) {
  const list = /** @type {Element} */ (press.target).closest(".scroll");
  if (!list || !work.length) return;
  const [{ line }] = work;
  const [others, listening, verdicts] = [
    othersOn(app, work, line),
    new AbortController(),
    new Verdicts(work, mark),
  ];
  const places = new Map(others.map((op, n) => [keyOf(op), n]));
  const rows = () => /** @type {NodeListOf<HTMLElement>} */ (list.querySelectorAll("tr[data-order]"));
  /** @type {Slot | undefined} */
  let target;
  let hasMoved = false;

  function mark() {
    for (const row of rows()) {
      const [op] = (row.matches(".operation") && workOfRow.get(row)) || [];
      const after = op && !listening.signal.aborted && others[places.get(keyOf(op)) ?? -1];
      row.dataset.verdict = (after && verdicts.lookOf({ line, after })) || "";
      row.classList.toggle("drop-after", Boolean(after) && after === target?.after);
    }
  }

  /** @type {(event: PointerEvent) => Slot | undefined} */
  function slotAt({ clientX, clientY }) {
    const row = document.elementFromPoint(clientX, clientY)?.closest("tr");
    const under = row && workOfRow.get(row);
    if (!under) return undefined;
    const { top, height } = row.getBoundingClientRect();
    const isBelow = row.matches(".operation") && clientY > top + height / 2;
    const own = places.get(keyOf(under[0]));
    const at =
      own === undefined ? others.filter((op) => op.start < under[0].start).length : own + Number(isBelow);
    return { line, after: others[at - 1] };
  }

  /** @type {(event: PointerEvent) => void} */
  function follow(event) {
    hasMoved ||= Math.hypot(event.clientX - press.clientX, event.clientY - press.clientY) >= SLACK_PX;
    if (!hasMoved || !list) return;
    const { top, bottom } = list.getBoundingClientRect();
    const isAtEnd = event.clientY > Math.min(bottom, innerHeight) - EDGE_PX;
    list.scrollBy(0, EDGE_PX * (Number(isAtEnd) - Number(event.clientY < top + EDGE_PX)));
    target = slotAt(event);
    const at = target?.after ? others.indexOf(target.after) : 0;
    if (target && !verdicts.of(target)) verdicts.askFrom(others[at - 40]?.start ?? app.now);
    verdicts.tell(target, event);
    mark();
  }

  function end() {
    listening.abort();
    verdicts.close();
    mark();
  }

  const { signal } = listening;
  addEventListener("pointermove", follow, { signal });
  addEventListener("pointercancel", end, { signal });
  addEventListener("keydown", ({ key }) => key === "Escape" && end(), { signal });
  const drop = () => {
    end();
    move((moved) => (hasMoved ? target : slotBeside(app, moved)));
  };
  addEventListener("pointerup", drop, { signal });
}
