// The planner's page: what-ifs, the trade-off, and uploads.
import { button, card, fill, h, hint, table } from "millwise/base/dom.js";
import { openNewOrder } from "millwise/by_hand/new_order.js";
import { openBookUpload, openRunningOrder } from "millwise/by_hand/uploads.js";
import { newId } from "millwise/live/api.js";
import { FORMS, openEventForm, preview } from "millwise/live/event_forms.js";
import { tradeOffView } from "millwise/views/trade_off.js";

/**
 * It outlasts the view, so that a planner can look at a preview and come back to add to it.
 * @type {Set<PlantEvent>}
 */
const scenario = new Set();

/** @type {(app: LiveApp, found: TradeOff) => View} */
export function plannerView(app, found) {
  const [tradeOff, events] = [tradeOffView(app, found), h("div")];
  let isAsking = false;

  /** @type {(change: () => void) => void} */
  function edit(change) {
    change();
    showScenario();
  }

  /** @type {(value: boolean) => void} */
  function setAsking(value) {
    isAsking = value;
    showScenario();
  }

  async function ask() {
    if (isAsking) return;
    setAsking(true);
    await app.attempt(() =>
      preview(
        app,
        [...scenario].map((event) => ({ ...event, id: newId() })),
      ),
    );
    setAsking(false);
  }

  function showScenario() {
    /** @type {(event: PlantEvent) => HTMLElement} */
    const remove = (event) =>
      button("Remove", () => edit(() => scenario.delete(event)), { class: "link", "data-id": event.id });
    /** @type {Column<PlantEvent>[]} */
    const columns = [
      ["Scenario", (event) => FORMS[event.kind]?.[0] ?? "Rush order"],
      ["Details", details],
      ["#", remove],
    ];
    const run = button(isAsking ? "Working…" : "Preview the scenario", ask, { class: "primary" });
    fill(events, scenario.size > 0 && [table(columns, [...scenario]), h("div.controls", null, run)]);
  }

  /** @type {(event: PlantEvent) => void} */
  const add = (event) => edit(() => scenario.add(event));
  const kinds = Object.entries(FORMS).map(([kind, [title]]) =>
    button(title, () => openEventForm(app, kind, {}, add)),
  );
  kinds.unshift(button("Rush order", () => openNewOrder(app, add)));
  const whatIf = card(
    "What if",
    hint("Try one event, or gather several into a scenario. A preview changes nothing until you adopt it."),
    h("div.controls", null, kinds),
    events,
  );
  const book = card(
    "Files",
    hint(
      "A new book adds, changes and cancels orders until the plan matches it. A running order is the workbook with its rows moved. Each is shown before it counts.",
    ),
    h(
      "div.controls",
      null,
      button("Upload a book", () => openBookUpload(app)),
      button("Upload a running order", () => openRunningOrder(app)),
    ),
  );
  showScenario();
  return {
    node: h("div.stack", null, h("div.columns", null, whatIf, book), tradeOff.node),
    update: tradeOff.update,
    close: tradeOff.close,
  };
}

/** @type {(event: PlantEvent) => string} */
function details({ id, kind, fields = {}, ...rest }) {
  const { due, priority } = fields;
  const given = Object.entries({ ...rest, due, priority }).filter(([, value]) => value);
  return given
    .map(([name, value]) => `${name} ${String(value).replace(/^(\d{4}-\d\d-\d\d)T/, "$1 ")}`)
    .join(", ");
}
