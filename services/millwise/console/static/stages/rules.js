// What a stage's own rules come to, below its view: the stock in its yard, and its restarts.
import { card, h, pagedTable } from "millwise/base/dom.js";
import { DAY, number, span } from "millwise/base/format.js";
import { instantOf, period } from "millwise/base/time.js";
import { Lanes } from "millwise/charts/lanes.js";
import { alongTime, scale } from "millwise/charts/spans.js";

const HEIGHT = 150;
const [FLOOR, CEILING] = [0.05, 0.92];

/** @type {(app: App, stage: Stage, view: View) => View} */
export function withRules(app, stage, view) {
  const yardOf = () => app.plan.yards.find((yard) => yard.stage === stage.name);
  const chart = yardOf() && new Lanes(app, "Stock in the yard");
  const list = pagedTable(8);
  const restartCard = card("Restarts", list.node);
  /** @type {Column<RestartEntry>[]} */
  const columns = [
    ["Line", (restart) => restart.line],
    ["Stands", period],
    ["For#", (restart) => span(restart.end - restart.start)],
  ];
  function update() {
    view.update();
    const yard = yardOf();
    if (yard) chart?.show(alongTime(app, [stockRow(yard)], ["stock", "overflow"], 3 * DAY), null);
    const restarts = stage.lines.flatMap((line) => app.plan.restartsOn(line));
    restartCard.hidden = !restarts.length;
    list.show(columns, restarts);
  }
  function close() {
    view.close?.();
    chart?.close();
  }
  return { node: h("div.stack", null, view.node, chart?.node, restartCard), update, close };
}

/** @type {(yard: YardEntry) => Row} */
function stockRow({ stock, capacity_t }) {
  const tonnes = scale([capacity_t, ...stock.map((entry) => entry.stock_t)], FLOOR, CEILING, {
    fromZero: true,
  });
  /** @type {Span[][]} */
  const [within, above] = [[], []];
  stock.slice(0, -1).forEach(({ from, stock_t }, n) => {
    const times = { start: instantOf(from), end: instantOf(stock[n + 1].from) };
    /** @type {() => Tip} */
    const tip = () => [`${number(stock_t)} t in the yard`, [["When", period(times)]]];
    const full = tonnes.level(Math.min(stock_t, capacity_t));
    if (stock_t > 0) within.push({ ...times, look: "stock", low: FLOOR, high: full, tip });
    if (stock_t > capacity_t)
      above.push({ ...times, look: "overflow", low: full, high: tonnes.level(stock_t), tip });
  });
  const note = h("span.note", null, `${number(capacity_t)} t are free`);
  return { label: "Yard", note, group: true, height: HEIGHT, ticks: tonnes.ticks, tracks: [within, above] };
}
