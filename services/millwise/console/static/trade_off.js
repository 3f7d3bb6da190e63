// Hours late against gas or against the stages' costs, with a plan to pick.
//
// `app.tradeOff` has the `plans` found, the `current` one, the one `picked`, `pick(plan)`, and perhaps `search()`.
import { button, fill, h, hint, table } from "./dom.js";
import { BLUE, GRID, INK, MUTED } from "./looks.js";
import { stageCosts } from "./plan.js";
import { keepFitted, plot } from "./plot.js";
import { number } from "./words.js";

const COSTS = {
  title: "Stage costs against tardiness",
  name: "Stage costs",
  read: (plan) => stageCosts(plan.kpis),
};

export function gasOf(stage) {
  const read = (plan) => plan.reports[stage.name]?.figures.gas_nm3 ?? 0;
  return { title: "Gas against tardiness", name: "Gas, Nm³", read };
}

export function tradeOffView(app, measure = COSTS) {
  const [chart, list, actions] = [h("div.front", { "aria-hidden": "true" }), h("div"), h("div.tools")];
  const found = h("div.columns", null, chart, list);
  const note = h("div");
  const head = h("div.head", null, h("h2", null, measure.title), actions);

  function update() {
    const { plans, current, picked, search, searching, pick } = app.tradeOff;
    const isWhole = app.plan.plant.stages.length === 1 || measure === COSTS;
    const asked = searching ? "Searching…" : plans.length ? "Search again" : "Find plans";
    fill(
      actions,
      search && button(asked, search, { class: "primary", "aria-disabled": searching && "true" }),
    );
    const about = plans.length
      ? !isWhole && "These plans trade the costs of all stages against hours late; gas is one of those costs."
      : "Find plans from the most timely to the most frugal, look at each, and adopt one.";
    fill(note, about && hint(about));
    found.hidden = !plans.length;
    if (found.hidden) return;
    const name = (plan) =>
      plan === current ? app.tradeOff.currentName : `Plan ${letter(plans.indexOf(plan))}`;
    const show = (plan) => button(name(plan), () => pick(plan), { class: "link", "data-id": plan.id });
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
    const isNew = !chart.on;
    draw(chart, app.tradeOff, measure, isWhole);
    if (isNew)
      chart.on("plotly_click", ({ points: [point] }) =>
        app.tradeOff.pick(app.tradeOff.plans[point.customdata] ?? app.tradeOff.current),
      );
  }
  return { node: h("section.card", null, head, note, found), update, close: keepFitted(chart, update) };
}

function letter(n) {
  return n < 26 ? String.fromCharCode(65 + n) : `${n + 1}`;
}

/** The frugal end can be a hundred times as late as the rest. The axis is then stretched near zero. */
function hoursAxis(plans) {
  const hours = plans.map((plan) => plan.kpis.tardiness_h).sort((a, b) => a - b);
  const [usual, most] = [hours[hours.length >> 1], hours.at(-1)];
  if (!usual || most < 8 * usual) return { place: (value) => value, title: { text: "Hours late" } };
  const place = (value) => Math.asinh((4 * value) / usual);
  const power = 10 ** Math.floor(Math.log10(usual / 4));
  const round = Array.from({ length: 24 }, (_, n) => (n % 2 ? 3 : 1) * 10 ** (n >> 1) * power);
  const marked = [0, ...round.filter((value) => value >= usual / 8 && value <= 3 * most)];
  const ticks = { tickvals: marked.map(place), ticktext: marked.map((value) => number(value, 2)) };
  return { place, title: { text: "Hours late (stretched near zero)" }, ...ticks };
}

function draw(chart, { plans, current, picked, currentName }, measure, isFront) {
  const { place, ...hours } = hoursAxis([current, ...plans]);
  const points = (its) => ({
    x: its.map((plan) => place(plan.kpis.tardiness_h)),
    y: its.map(measure.read),
    customdata: its.map((plan) => plans.indexOf(plan)),
    hovertext: its.map(
      (plan) =>
        `${number(plan.kpis.tardiness_h, 1)} hours late<br>${measure.name}: ${number(measure.read(plan))}`,
    ),
    hoverinfo: "text",
    cliponaxis: false,
  });
  const found = points(plans);
  const traces = [
    {
      ...points([current]),
      mode: "markers+text",
      text: [currentName],
      textposition: "bottom center",
      marker: { symbol: "diamond-open", size: 17, color: INK, line: { width: 1.5 } },
    },
    {
      ...found,
      mode: isFront ? "lines+markers+text" : "markers+text",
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
  plot(chart, traces, {
    width: chart.clientWidth,
    height: 300,
    margin: { l: 70, r: 24, t: 20, b: 44 },
    hovermode: "closest",
    xaxis: { ...axis, ...hours },
    yaxis: { ...axis, title: { text: measure.name, standoff: 14 }, tickformat: "," },
  });
}

/** Points that nearly coincide share one label, such as "B–D". */
function letters({ x, y }) {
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
