// A planner's files: a new order book, and a running order. Each says first what it would do.
import { facts, fill, h, hint, labelled } from "millwise/base/dom.js";
import { counted, number } from "millwise/base/format.js";
import { effectOf } from "millwise/by_hand/move_dialog.js";
import { newId, post, refusalOf } from "millwise/live/api.js";
import { openDialog, problems } from "millwise/live/dialog.js";

const NAMED = 12;
const LISTED = 200;

/**
 * A file's field, and beneath it what `examine` says of the file. `examined` waits for that.
 * @type {(examine: (file: File) => Promise<Child>) => { content: Child, examined: () => Promise<File> }}
 */
function fileField(examine) {
  const outcome = h("div.stack.outcome", { role: "status" });
  let waiting = Promise.resolve();
  /** @type {(file: File) => Promise<void>} */
  async function show(file) {
    fill(outcome, hint("Reading…"));
    const shown = await examine(file).catch((error) => problems(refusalOf(error)));
    if (input.files?.[0] === file) outcome.replaceChildren(h("div.stack", null, shown));
  }
  const onchange = () => {
    if (input.files?.length) waiting = show(input.files[0]);
  };
  /** @type {HTMLInputElement} */
  const input = h("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx", required: true, onchange });
  const examined = () => waiting.then(() => /** @type {FileList} */ (input.files)[0]);
  return { content: [labelled("A CSV or XLSX file", input), outcome], examined };
}

/** @type {(app: Live) => void} */
export function openBookUpload(app) {
  let [id, isLarge] = [newId(), false];
  const agreed = h("input", { type: "checkbox" });
  const { content, examined } = fileField(async (file) => {
    [id, isLarge, agreed.checked] = [newId(), false, false];
    const review = await post("book-review", file, { name: file.name });
    isLarge = review.is_large;
    const question = h(
      "label.problem.bad",
      null,
      agreed,
      ` Yes, cancel ${counted(review.counts.cancelled, "order")}`,
    );
    return [reviewed(review), isLarge && question];
  });
  /** @type {(more?: Query) => Promise<Receipt | PlanFigures>} */
  async function send(more) {
    const file = await examined();
    if (isLarge && !agreed.checked) throw new Error("It cancels many orders. Tick the box if that is meant.");
    return post("book", file, { id, name: file.name, ...(agreed.checked && { confirmed: "yes" }), ...more });
  }
  async function tryIt() {
    await app.showPreview(() => /** @type {Promise<PlanFigures>} */ (send({ preview: "yes" })));
    location.hash = "plant";
  }
  const replace = async () => app.acknowledge("The new order book", /** @type {Receipt} */ (await send()));
  openDialog(
    "Upload an order book",
    [hint("Orders that it does not list are cancelled."), content],
    [
      ["Put into force", replace],
      ["Preview", tryIt],
    ],
  );
}

/** @type {(review: BookReview) => Child} */
function reviewed({ orders, counts, cancelled, overwritten, notes }) {
  const names = cancelled.slice(0, NAMED).join(", ") + (cancelled.length > NAMED ? ", …" : "");
  /** @type {(title: string, lines: string[]) => Child} */
  const warning = (title, lines) =>
    lines.length > 0 &&
    h(
      "div.problem.warn",
      null,
      h("strong", null, `${title} (${number(lines.length)})`),
      lines.slice(0, LISTED).map((text) => h("p", null, text)),
    );
  return [
    facts([
      ["In the file", counted(orders, "order")],
      ["Would be added", number(counts.added)],
      ["Would be changed", number(counts.changed)],
      ["Would be cancelled", `${number(counts.cancelled)}${names && `: ${names}`}`],
    ]),
    warning(
      "Edits by hand that it overwrites",
      overwritten.map(({ order, text }) => `${order} ${text}`),
    ),
    warning("Odd or assumed", notes),
  ];
}

/** @type {(app: Live) => void} */
export function openRunningOrder(app) {
  /** @type {(file: File) => Promise<PlanFigures>} */
  const ask = (file) => post("running-order", file, { name: file.name });
  const { content, examined } = fileField(async (file) => effectOf(await ask(file)));
  async function adopt() {
    const preview = (await ask(await examined())).id;
    app.acknowledge("The running order", await post("adopt", { preview }));
  }
  async function tryIt() {
    const file = await examined();
    await app.showPreview(() => ask(file));
    location.hash = "plant";
  }
  const advice =
    "Save the workbook under History, and move rows within a line's sheet or to a sister line's.";
  openDialog(
    "Upload a running order",
    [hint(advice), content],
    [
      ["Show the plan", tryIt],
      ["Put into force", adopt],
    ],
  );
}
