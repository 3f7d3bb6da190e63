// Gives a planner's charts, lists and order panel the means to move work.
import { button, choice, fill, h, hint, labelled } from "millwise/base/dom.js";
import { counted, titled } from "millwise/base/format.js";
import { equipChart } from "millwise/by_hand/chart_moves.js";
import { equipRow, showSelection } from "millwise/by_hand/list_moves.js";
import { openMove, slotBeside } from "millwise/by_hand/move_dialog.js";
import { canMove, comingOn, Selected } from "millwise/by_hand/selection.js";
import { named } from "millwise/by_hand/verdicts.js";
import { newId, post } from "millwise/live/api.js";
import { openDialog } from "millwise/live/dialog.js";

/** @type {(app: Live) => void} */
export function allowMoves(app) {
  const [selected, bar] = [new Selected(app), h("div.selection-bar", { role: "status" })];
  const { orderActions } = app;
  /** @type {(work: Operation[]) => void} */
  const move = (work) => {
    if (work.length) openMove(app, work, slotBeside(app, work), () => selected.clear());
  };
  app.equipChart = (chart) => equipChart(app, selected, chart);
  app.equipRow = (row, operations) => equipRow(app, selected, row, operations);
  app.lineActions = (line) => button("Fix the next…", () => openFixing(app, line));
  app.orderActions = (order) => {
    const movable = order.operations.filter((op) => canMove(app, op) && op.step !== "anneal");
    /** @type {(op: Operation) => HTMLElement} */
    const opener = (op) =>
      button(`${titled(op.stage)}${op.step ? ` (${op.step})` : ""}`, () => move(selected.around([op])), {
        "aria-label": `Move at ${op.stage}${op.number ? `, operation ${op.number + 1}` : ""}`,
        "data-about": order.id,
      });
    const moves =
      movable.length > 0 && h("div.controls", null, h("span.hint", null, "Move at"), movable.map(opener));
    return [orderActions?.(order), moves];
  };
  selected.addEventListener("change", () => {
    const { length } = selected.operations;
    showSelection(selected);
    fill(
      bar,
      length > 0 && [
        h("span", null, `${counted(length, "operation")} selected`),
        button("Move them…", () => move(selected.operations), { class: "primary" }),
        button("Clear", () => selected.clear()),
      ],
    );
    if (!bar.isConnected) document.body.append(bar);
  });
}

/** @type {(app: Live, line: string) => void} */
function openFixing(app, line) {
  const [id, coming] = [newId(), comingOn(app, line)];
  const texts = coming.map((op, n) => `${counted(n + 1, "operation")}, up to ${op.order}`);
  const count = choice(texts, { required: true });
  count.selectedIndex = Math.min(10, coming.length) - 1;
  async function fix() {
    const work = coming.slice(0, count.selectedIndex + 1);
    const event = { id, kind: "resequence", line, next: true, ...named(work) };
    app.acknowledge(
      `The next ${counted(work.length, "operation")} on ${line}`,
      await post("event", { event }),
    );
  }
  const content = [
    labelled("Keep in their present sequence", count),
    hint("Nothing is planned before or between them. Their times still follow the floor."),
  ];
  openDialog(`Fix the next work on ${line}`, content, [["Fix", fix]]);
}
