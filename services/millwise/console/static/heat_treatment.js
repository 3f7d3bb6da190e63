// Heat treatment: the line's way through its recipes, and gas against tardiness.
import { h } from "./dom.js";
import { untangle, workLook } from "./gantt.js";
import { Lanes } from "./lanes.js";
import { cell, groupBy } from "./plan.js";
import { alongTime, operationSpan, setupSpan, signs, stopTracks } from "./spans.js";
import { gasOf, tradeOffView } from "./trade_off.js";
import { DAY } from "./words.js";

const KEYS = ["work", ["setup", "Changeover"]];

export function heatTreatmentView(app, stage) {
  const chart = new Lanes("Recipes and changeovers", app.follow);
  const tradeOff = app.tradeOff && tradeOffView(app, gasOf(stage));
  return {
    node: h("div.stack", null, tradeOff?.node, chart.node),
    update() {
      const rows = stage.lines.flatMap((line) => lineRows(app, line));
      chart.show(alongTime(app, rows, KEYS, 10 * DAY), app.followed);
      tradeOff?.update();
    },
    close() {
      chart.close();
      tradeOff?.close();
    },
  };
}

function lineRows({ plan, now }, line) {
  const work = plan.operationsOn(line).map((op) => operationSpan(op, workLook(op, now, "work"), 0.14, 0.76));
  const changeovers = plan.activitiesOn(line).map((its) => setupSpan(its, 0.2, 0.8));
  untangle(work, changeovers);
  const recipes = [...groupBy(work, (span) => cell(span.op, "recipe") ?? "Orders")];
  recipes.sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }));
  const height = recipes.length > 8 ? 26 : 36;
  return [
    { group: line, label: "Changeovers", height, tracks: [...stopTracks(plan.stopsOn(line)), changeovers] },
    ...recipes.map(([label, spans]) => ({ label, height, tracks: [spans, ...signs(spans, height)] })),
  ];
}
