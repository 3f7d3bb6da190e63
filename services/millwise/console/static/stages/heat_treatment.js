// Heat treatment: the line's way through its recipes, and gas against tardiness.
import { h } from "millwise/base/dom.js";
import { DAY } from "millwise/base/format.js";
import { groupBy } from "millwise/base/lists.js";
import { cell } from "millwise/base/plan.js";
import { Lanes } from "millwise/charts/lanes.js";
import { alongTime, operationSpan, setupSpan, signs, stopTracks } from "millwise/charts/spans.js";
import { untangle, workLook } from "millwise/charts/work.js";
import { gasOf, tradeOffView } from "millwise/views/trade_off.js";

/** @type {LegendKey[]} */
const KEYS = ["work", ["setup", "Changeover"]];

/** @type {(app: App, stage: Stage) => View} */
export function heatTreatmentView(app, stage) {
  const chart = new Lanes(app, "Recipes and changeovers");
  const tradeOff = app.tradeOff && tradeOffView(app, app.tradeOff, gasOf(stage));
  return {
    node: h("div.stack", null, tradeOff?.node, chart.node),
    update() {
      const rows = stage.lines.flatMap((line) => lineRows(app, line));
      chart.show(alongTime(app, rows, KEYS, 10 * DAY), app.followed);
      tradeOff?.update();
    },
    close() {
      chart.close();
      tradeOff?.close?.();
    },
  };
}

/** @type {(app: App, line: string) => Row[]} */
function lineRows({ plan, now }, line) {
  const work = plan.operationsOn(line).map((op) => operationSpan(op, workLook(op, now, "work"), 0.14, 0.76));
  const changeovers = plan.activitiesOn(line).map((setup) => setupSpan(setup, 0.2, 0.8));
  untangle(work, changeovers);
  const recipes = [...groupBy(work, (span) => cell(span.op, "recipe") ?? "Orders")];
  recipes.sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }));
  const height = recipes.length > 8 ? 26 : 36;
  return [
    {
      group: line,
      label: "Changeovers",
      line,
      height,
      tracks: [...stopTracks(plan.stopsOn(line)), changeovers],
    },
    ...recipes.map(([label, spans]) => ({ label, line, height, tracks: [spans, ...signs(spans, height)] })),
  ];
}
