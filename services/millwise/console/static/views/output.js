// Tonnes and the share of orders on time, by line and by day. files/plans/output.py works them out.
import { button, card, fill, h, hint, meter, table } from "millwise/base/dom.js";
import { number, titled } from "millwise/base/format.js";
import { dayOfDate } from "millwise/base/time.js";

const PLANT = "Whole plant";
const ABOUT =
  "An order counts on the day on which it leaves a line; for the whole plant, its last line. " +
  "It is on time if its last stage ends by its due date.";

/** @type {Column<OutputEntry>[]} */
const FIGURES = [
  ["Orders#", (entry) => number(entry.orders)],
  ["Tonnes#", tonnes],
  ["Late#", (entry) => number(entry.late)],
  ["On time", (entry) => entry.on_time_share !== null && meter(entry.on_time_share, Math.floor)],
];

/** @type {(app: App) => View} */
export function outputView(app) {
  const [lines, days] = [h("div"), h("section.card")];
  /** @type {string | null} */
  let picked = null;
  function update() {
    const { output, plant } = app.plan;
    /** @type {(entry: OutputEntry) => HTMLElement} */
    const link = ({ line }) => {
      const pick = () => {
        picked = line;
        update();
        days.scrollIntoView({ block: "nearest" });
      };
      return button(line ?? PLANT, pick, { class: "link" });
    };
    /** @type {(entry: OutputEntry) => string} */
    const stage = ({ line }) =>
      titled(plant.stages.find(({ lines }) => lines.includes(line ?? ""))?.name ?? "");
    const totals = output.filter((entry) => entry.day === null);
    const daily = output.filter((entry) => entry.day !== null && entry.line === picked);
    fill(
      lines,
      table([["Line", link], ["Stage", stage], ...FIGURES], totals, (entry) => entry.line === picked),
      hint(totals.length ? ABOUT : "The plan has no work, or its file does not list the orders."),
    );
    fill(
      days,
      h("h2", null, `${picked ?? PLANT} by day`),
      table([["Day", ({ day }) => dayOfDate(day ?? "")], ...FIGURES], daily),
    );
  }
  return { node: h("div.columns.output", null, card("By line", lines), days), update };
}

/** @type {(entry: OutputEntry) => Child} */
function tonnes({ weight_t, orders, unweighed }) {
  if (unweighed === orders) return null;
  return [
    unweighed > 0 && h("span.hint", null, `(${number(unweighed)} without a weight) `),
    number(weight_t),
  ];
}
