// Hours late against gas or against the stages' costs, with a plan to pick.
import { button, fill, h, hint, onResize, table } from "millwise/base/dom.js";
import { number, SEPARATORS } from "millwise/base/format.js";
import { lastOf } from "millwise/base/lists.js";
import { stageCosts } from "millwise/base/plan.js";
import { BLUE, FONT, GRID, INK, MUTED } from "millwise/charts/looks.js";

/** @type {Partial<Plotly.Config>} */
const CONFIG = { displayModeBar: false, doubleClick: false, showTips: false, showAxisDragHandles: false };

/** @typedef {{ title: string, name: string, read: (plan: PlanFigures) => number }} Measure */

/** @type {Measure} */
const COSTS = {
  title: "Stage costs against tardiness",
  name: "Stage costs",
  read: (plan) => stageCosts(plan.kpis),
};

/** @type {(stage: Stage) => Measure} */
export function gasOf(stage) {
  return {
    title: "Gas against tardiness",
    name: "Gas, Nm³",
    read: (plan) => plan.reports[stage.name]?.figures.gas_nm3 ?? 0,
  };
}

/** @type {(app: App, tradeOff: TradeOff, measure?: Measure) => View} */
export function tradeOffView(app, tradeOff, measure = COSTS) {
  /** @type {PlotNode} */
  const chart = h("div.front", { "aria-hidden": "true" });
  const [list, actions] = [h("div"), h("div.tools")];
  const found = h("div.columns", null, chart, list);
  const note = h("div");
  const head = h("div.head", null, h("h2", null, measure.title), actions);

  function update() {
    const { plans, current, picked, search, searching, pick } = tradeOff;
    const isWhole = app.plan.plant.stages.length === 1 || measure === COSTS;
    const asked = searching ? "Searching…" : plans.length ? "Search again" : "Find plans";
    fill(
      actions,
      search && button(asked, search, { class: "primary", "aria-disabled": searching && "true" }),
    );
    const about = plans.length
      ? !isWhole && "These plans trade the costs of all stages against hours late; gas is one of those costs."
      : "Find plans from the most timely to the cheapest in stage costs, look at each, and adopt one.";
    fill(note, about && hint(about));
    found.hidden = !plans.length;
    if (found.hidden) return;
    /** @type {(plan: PlanFigures) => string} */
    const name = (plan) => (plan === current ? tradeOff.currentName : `Plan ${letter(plans.indexOf(plan))}`);
    /** @type {(plan: PlanFigures) => HTMLElement} */
    const show = (plan) => button(name(plan), () => pick(plan), { class: "link", "data-id": plan.id });
    /** @type {Column<PlanFigures>[]} */
    const columns = [
      ["Plan", show],
      ["Hours late#", (plan) => number(plan.kpis.tardiness_h, 1)],
      ["Late orders#", (plan) => number(plan.kpis.late_orders)],
      [`${measure.name}#`, (plan) => number(measure.read(plan))],
      ["Cost#", (plan) => number(plan.kpis.cost)],
    ];
    fill(
      list,
      table(columns, [current, ...plans], (plan) => plan === (picked ?? current)),
    );
    if (!("Plotly" in window)) return loadPlotly(() => chart.isConnected && update());
    const isNew = !chart.on;
    draw(chart, tradeOff, measure, isWhole);
    if (isNew)
      chart.on?.("plotly_click", ({ points: [point] }) =>
        tradeOff.pick(tradeOff.plans[Number(point.customdata)] ?? tradeOff.current),
      );
  }
  const stopFitting = onResize(chart, update);
  function close() {
    stopFitting();
    if (chart.on) Plotly.purge(chart);
  }
  return { node: h("section.card", null, head, note, found), update, close };
}

/** @type {HTMLScriptElement | undefined} */
let plotlyScript;

/**
 * It is large and only this view needs it, so the console fetches it late. A report has it in the page.
 * @type {(then: () => void) => void}
 */
function loadPlotly(then) {
  plotlyScript ??= document.head.appendChild(h("script", { src: "console/static/plotly.min.js" }));
  plotlyScript.addEventListener("load", then);
}

/** @type {(n: number) => string} */
function letter(n) {
  return n < 26 ? String.fromCharCode(65 + n) : `${n + 1}`;
}

/**
 * One plan can be a hundred times as late as the rest. The axis is then stretched near zero.
 * @type {(plans: PlanFigures[]) => Partial<Plotly.LayoutAxis> & { place: (hours: number) => number }}
 */
function hoursAxis(plans) {
  const hours = plans.map((plan) => plan.kpis.tardiness_h).sort((a, b) => a - b);
  const [usual, most] = [hours[hours.length >> 1], lastOf(hours)];
  if (!usual || most < 8 * usual) return { place: (value) => value, title: { text: "Hours late" } };
  /** @type {(value: number) => number} */
  const place = (value) => Math.asinh((4 * value) / usual);
  const power = 10 ** Math.floor(Math.log10(usual / 4));
  const round = Array.from({ length: 24 }, (_, n) => (n % 2 ? 3 : 1) * 10 ** (n >> 1) * power);
  const marked = [0, ...round.filter((value) => value >= usual / 8 && value <= 3 * most)];
  const ticks = { tickvals: marked.map(place), ticktext: marked.map((value) => number(value, 2)) };
  return { place, title: { text: "Hours late (stretched near zero)" }, ...ticks };
}

/**
 * Plotly reads its labels as a kind of HTML, so none of them holds users' text.
 * @type {(chart: HTMLElement, tradeOff: TradeOff, measure: Measure, isFront: boolean) => void}
 */
function draw(chart, { plans, current, picked, currentName }, measure, isFront) {
  const { place, ...hours } = hoursAxis([current, ...plans]);
  /** @type {(some: PlanFigures[]) => Trace & { x: number[], y: number[] }} */
  const points = (some) => ({
    x: some.map((plan) => place(plan.kpis.tardiness_h)),
    y: some.map(measure.read),
    customdata: some.map((plan) => plans.indexOf(plan)),
    hovertext: some.map(
      (plan) =>
        `${number(plan.kpis.tardiness_h, 1)} hours late<br>${measure.name}: ${number(measure.read(plan))}`,
    ),
    hoverinfo: "text",
    cliponaxis: false,
  });
  const found = points(plans);
  /** @type {Trace[]} */
  const traces = [
    {
      ...points([current]),
      mode: "text+markers",
      text: [currentName],
      textposition: "bottom center",
      marker: { symbol: "diamond-open", size: 17, color: INK, line: { width: 1.5 } },
    },
    {
      ...found,
      mode: isFront ? "text+lines+markers" : "text+markers",
      text: letters(found),
      textposition: "top right",
      line: { color: "#93bbe6", width: 1.5 },
      marker: {
        size: plans.map((plan) => (plan === picked ? 17 : 10)),
        color: plans.map((plan) => (plan === picked ? INK : BLUE)),
        opacity: 1,
      },
    },
  ];
  const axis = { gridcolor: GRID, zeroline: false, fixedrange: true, color: MUTED, automargin: true };
  /** @type {Partial<Plotly.Layout>} */
  const layout = {
    font: FONT,
    showlegend: false,
    separators: SEPARATORS.decimal + SEPARATORS.group,
    width: chart.clientWidth,
    height: 300,
    margin: { l: 70, r: 24, t: 20, b: 44 },
    hovermode: "closest",
    xaxis: { ...axis, ...hours },
    yaxis: { ...axis, title: { text: measure.name, standoff: 14 }, tickformat: "," },
  };
  Plotly.react(chart, traces, layout, CONFIG);
}

/**
 * Points that nearly coincide share one label, such as "B–D".
 * @type {(points: { x: number[], y: number[] }) => string[]}
 */
function letters({ x, y }) {
  /** @type {(values: number[], a: number, b: number) => boolean} */
  const isNear = (values, a, b) =>
    Math.abs(values[a] - values[b]) <= (Math.max(...values) - Math.min(...values)) / 30;
  const texts = x.map(() => "");
  let first = 0;
  x.forEach((_, n) => {
    if (!(isNear(x, first, n) && isNear(y, first, n))) first = n;
    texts[first] = first === n ? letter(n) : `${letter(first)}–${letter(n)}`;
  });
  return texts;
}
