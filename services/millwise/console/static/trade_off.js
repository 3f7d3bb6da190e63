// Hours late against gas or against the stages' costs, with a plan to pick.
//
// `app.tradeOff` has the `plans` found, the `current` one, the one `picked`, `pick(plan)`, and perhaps `search()`.
import { button, fill, h, hint, table } from "./dom.js";
import { BLUE, GRID, INK, MUTED } from "./looks.js";
import { stageCosts } from "./plan.js";
import { keepFitted, plain, plot } from "./plot.js";
import { number } from "./words.js";

const COSTS = { title: "Stage costs against tardiness", name: "Stage costs", read: (plan) => stageCosts(plan.kpis) };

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
    fill(actions, search && button(asked, search, { class: "primary", "aria-disabled": searching && "true" }));
    const about = plans.length
      ? !isWhole && "These plans trade the costs of all stages against hours late; gas is one of those costs."
      : "Find plans from the most timely to the most frugal, look at each, and adopt one.";
    fill(note, about && hint(about));
    found.hidden = !plans.length;
    if (found.hidden) return;
    const name = (plan) => (plan === current ? app.tradeOff.currentName : letter(plans.indexOf(plan)));
    const show = (plan) => button(name(plan), () => pick(plan), { class: "link", "data-id": plan.id });
    const columns = [
      ["Plan", show],
      ["Hours late#", (plan) => number(plan.kpis.tardiness_h, 1)],
      ["Late orders#", (plan) => number(plan.kpis.late_orders)],
      [`${measure.name}#`, (plan) => number(measure.read(plan))],
      ["Cost#", (plan) => number(plan.kpis.cost)],
    ];
    fill(list, table(columns, [current, ...plans], (plan) => plan === (picked ?? current)));
    const isNew = !chart.on;
    plot(chart, traces(app.tradeOff, measure, isWhole), layout(measure, chart.clientWidth));
    if (isNew) chart.on("plotly_click", ({ points: [point] }) => app.tradeOff.pick(app.tradeOff.plans[point.customdata] ?? app.tradeOff.current));
  }
  return { node: h("section.card", null, head, note, found), update, close: keepFitted(chart, update) };
}

function letter(n) {
  return `Plan ${n < 26 ? String.fromCharCode(65 + n) : n + 1}`;
}

function traces({ plans, current, picked, currentName }, measure, isFront) {
  const points = (its) => ({
    x: its.map((plan) => plan.kpis.tardiness_h),
    y: its.map(measure.read),
    customdata: its.map((plan) => plans.indexOf(plan)),
    hovertemplate: `%{x:,.1f} hours late<br>${plain(measure.name)}: %{y:,.0f}<extra></extra>`,
    cliponaxis: false,
  });
  return [
    {
      ...points([current]),
      mode: "markers+text",
      text: [currentName],
      textposition: "bottom right",
      marker: { symbol: "diamond-open", size: 17, color: INK, line: { width: 1.5 } },
    },
    {
      ...points(plans),
      mode: isFront ? "lines+markers+text" : "markers+text",
      text: plans.map((_, n) => letter(n).slice(5)),
      textposition: "top right",
      line: { color: "#93bbe6", width: 1.5 },
      marker: { size: plans.map((plan) => (plan === picked ? 17 : 10)), color: plans.map((plan) => (plan === picked ? INK : BLUE)), opacity: 1 },
    },
  ];
}

function layout(measure, width) {
  const axis = (text) => ({ title: { text }, gridcolor: GRID, zeroline: false, fixedrange: true, color: MUTED, automargin: true, separatethousands: true, exponentformat: "none" });
  return { width, height: 300, margin: { l: 70, r: 24, t: 14, b: 44 }, xaxis: axis("Hours late"), yaxis: axis(measure.name), hovermode: "closest" };
}
