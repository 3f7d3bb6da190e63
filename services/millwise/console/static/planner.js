// The planner's page: what-ifs, the trade-off, and a new order book.
import { newId, post } from "./api.js";
import { openDialog } from "./dialog.js";
import { button, card, fill, h, hint, labelled, table } from "./dom.js";
import { FORMS, openEventForm, preview } from "./event_forms.js";
import { tradeOffView } from "./trade_off.js";

/** It outlasts the view, so that a planner can look at a preview and come back to add to it. */
const scenario = new Set();
const UNCONFIRMED = 422;

export function plannerView(app) {
  const [tradeOff, events] = [tradeOffView(app), h("div")];
  let isAsking = false;

  function edit(change) {
    change();
    showScenario();
  }

  async function ask() {
    if (isAsking) return;
    edit(() => (isAsking = true));
    await app.attempt(() =>
      preview(
        app,
        [...scenario].map((event) => ({ ...event, id: newId() })),
      ),
    );
    edit(() => (isAsking = false));
  }

  function showScenario() {
    const remove = (event) =>
      button("Remove", () => edit(() => scenario.delete(event)), { class: "link", "data-id": event.id });
    const columns = [
      ["Scenario", (event) => FORMS[event.kind][0]],
      ["Details", details],
      ["#", remove],
    ];
    const run = button(isAsking ? "Working…" : "Preview the scenario", ask, { class: "primary" });
    fill(events, scenario.size > 0 && [table(columns, [...scenario]), h("div.controls", null, run)]);
  }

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

function details({ id, kind, fields = {}, ...rest }) {
  const { due, priority } = fields;
  const given = Object.entries({ ...rest, due, priority }).filter(([, value]) => value);
  return given.map(([name, value]) => `${name} ${value.replace(/^(\d{4}-\d\d-\d\d)T/, "$1 ")}`).join(", ");
}

function openUpload(app) {
  let id;
  const confirmed = h("input", { type: "checkbox" });
  const question = h("label", { hidden: true }, confirmed, " Yes, cancel all these orders");
  const file = h("input", {
    type: "file",
    accept: ".csv,.tsv,.txt,.xlsx",
    required: true,
    onchange: () => ([id, confirmed.checked, question.hidden] = [newId(), false, true]),
  });
  const send = async (more) => {
    const query = { id, name: file.files[0].name, ...(confirmed.checked && { confirmed: "yes" }), ...more };
    try {
      return await post("book", file.files[0], query);
    } catch (refusal) {
      if (refusal.status === UNCONFIRMED) question.hidden = false;
      throw refusal;
    }
  };
  const tryIt = async () => {
    await app.showPreview(() => send({ preview: "yes" }));
    location.hash = "plant";
  };
  const content = [
    labelled("A CSV or XLSX file", file),
    hint("Orders that it does not list are cancelled."),
    question,
  ];
  openDialog("Upload an order book", content, [
    ["Put into force", async () => app.acknowledge("The new order book", await send())],
    ["Preview", tryIt],
  ]);
}
