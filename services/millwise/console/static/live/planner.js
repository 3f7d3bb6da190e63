// The planner's page: what-ifs, the trade-off, and a new order book.
import { button, card, fill, h, hint, labelled, table } from "millwise/base/dom.js";
import { newId, post, refusalOf } from "millwise/live/api.js";
import { openDialog } from "millwise/live/dialog.js";
import { FORMS, openEventForm, preview } from "millwise/live/event_forms.js";
import { tradeOffView } from "millwise/views/trade_off.js";

/**
 * It outlasts the view, so that a planner can look at a preview and come back to add to it.
 * @type {Set<PlantEvent>}
 */
const scenario = new Set();
const UNCONFIRMED = 422;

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
      ["Scenario", (event) => FORMS[event.kind][0]],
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
  const whatIf = card(
    "What if",
    hint("Try one event, or gather several into a scenario. A preview changes nothing until you adopt it."),
    h("div.controls", null, kinds),
    events,
  );
  const book = card(
    "Order book",
    hint("A new book adds, changes and cancels orders until the plan matches it. What has begun stays."),
    h(
      "div.controls",
      null,
      button("Upload a book", () => openUpload(app)),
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

/** @type {(app: Live) => void} */
function openUpload(app) {
  let id = newId();
  const confirmed = h("input", { type: "checkbox" });
  const question = h("label", { hidden: true }, confirmed, " Yes, cancel all these orders");
  const file = h("input", {
    type: "file",
    accept: ".csv,.tsv,.txt,.xlsx",
    required: true,
    onchange() {
      [id, confirmed.checked, question.hidden] = [newId(), false, true];
    },
  });
  /** @type {(more?: Query) => Promise<Receipt | PlanFigures>} */
  const send = async (more) => {
    const [book] = file.files ?? [];
    const query = { id, name: book.name, ...(confirmed.checked && { confirmed: "yes" }), ...more };
    try {
      return await post("book", book, query);
    } catch (error) {
      if (refusalOf(error).status === UNCONFIRMED) question.hidden = false;
      throw error;
    }
  };
  const tryIt = async () => {
    await app.showPreview(() => /** @type {Promise<PlanFigures>} */ (send({ preview: "yes" })));
    location.hash = "plant";
  };
  const content = [
    labelled("A CSV or XLSX file", file),
    hint("Orders that it does not list are cancelled."),
    question,
  ];
  openDialog("Upload an order book", content, [
    [
      "Put into force",
      async () => app.acknowledge("The new order book", /** @type {Receipt} */ (await send())),
    ],
    ["Preview", tryIt],
  ]);
}
