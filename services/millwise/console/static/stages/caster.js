// The caster: each line's casts, with every slab as tall as it is wide and coloured by its family.
import { card, h, pagedTable } from "millwise/base/dom.js";
import { counted, DAY, number } from "millwise/base/format.js";
import { lastOf, runsOf } from "millwise/base/lists.js";
import { amount, cell, widthOf } from "millwise/base/plan.js";
import { period } from "millwise/base/time.js";
import { Lanes } from "millwise/charts/lanes.js";
import { hues } from "millwise/charts/looks.js";
import { alongTime, operationSpan, scale, setupSpan, signs, stopTracks } from "millwise/charts/spans.js";
import { campaignLink } from "millwise/charts/work.js";

const HEIGHT = 190;
const [FLOOR, CEILING] = [0.14, 0.75];

/** @typedef {Campaign & Record<"orders" | "weight_t" | "changeovers" | "changeover_cost" | "heats" | "surplus_t", number>} Cast */

/** @type {Column<Cast>[]} */
const HEAT_COLUMNS = [
  ["Heats#", (cast) => number(cast.heats)],
  ["Surplus, t#", (cast) => number(cast.surplus_t)],
];

/** @type {(app: App, stage: Stage) => View} */
export function casterView(app, stage) {
  const chart = new Lanes(app, "Casts and changeovers");
  const list = pagedTable(15);
  const casts = card("Casts", list.node);
  /** @type {Column<Cast>[]} */
  const columns = [
    ["Cast", (cast) => campaignLink(app, chart, cast)],
    ["Line", (cast) => cast.line],
    ["Runs", period],
    [
      "Families",
      (cast) =>
        runsOf(cast.operations, family)
          .map((run) => family(run[0]))
          .join(" › "),
    ],
    ["Slabs#", (cast) => number(cast.orders)],
    ["Weight, t#", (cast) => number(cast.weight_t)],
    ["Changeovers#", (cast) => number(cast.changeovers)],
    ["Their cost#", (cast) => number(cast.changeover_cost)],
  ];
  function update() {
    const { plan } = app;
    const [slabs, campaigns] = [
      stage.lines.flatMap((line) => plan.operationsOn(line)),
      /** @type {Cast[]} */ (plan.campaigns(stage)),
    ];
    const [looks, widths] = [
      hues(slabs.map(family)),
      scale(slabs.map(widthOf), FLOOR, CEILING, { fromZero: true }),
    ];
    const rows = stage.lines.map((line) => {
      const operations = plan.operationsOn(line);
      const work = operations.map((op) =>
        operationSpan(op, looks.lookOf(family(op)), FLOOR, widths.level(widthOf(op))),
      );
      const heads = campaigns.filter((cast) => cast.line === line).map((cast) => castHead(chart, cast));
      const families = runsOf(operations, (op) => `${op.campaign} ${family(op)}`).map(familyFoot);
      const setups = plan.activitiesOn(line).map((setup) => setupSpan(setup, FLOOR, FLOOR + 0.2));
      const tracks = [
        ...stopTracks(plan.stopsOn(line)),
        heads,
        families,
        runsOf(operations, (op) => `${op.campaign} ${op.heat}`).flatMap(heatBand),
        setups,
        work,
        ...signs(work, HEIGHT),
      ];
      const note = widths.ticks.length > 0 && h("span.note", null, "Width, mm");
      return { label: line, line, note, group: true, height: HEIGHT, ticks: widths.ticks, tracks };
    });
    /** @type {LegendKey[]} */
    const keys = [...looks.keys, ["setup", "Changeover or turnaround"]];
    chart.show(alongTime(app, rows, keys, DAY), app.followed);
    casts.hidden = !campaigns.length;
    list.show(campaigns.some((cast) => cast.heats) ? [...columns, ...HEAT_COLUMNS] : columns, campaigns);
  }
  return { node: h("div.stack", null, chart.node, casts), update, close: chart.close };
}

/** @type {(op: Operation) => string} */
function family(op) {
  return cell(op, "family") ?? "";
}

/** @type {(chart: Lanes, cast: Cast) => Span} */
function castHead(chart, cast) {
  const { start, end, campaign } = cast;
  const [slabs, weight] = [counted(cast.orders, "slab"), `${number(cast.weight_t)} t`];
  /** @type {() => Tip} */
  const tip = () => [
    `Cast ${campaign}`,
    [
      ["Runs", period(cast)],
      ["Holds", `${slabs}, ${weight}`],
    ],
  ];
  const label = [`${campaign} · ${slabs} · ${weight}`, `${campaign} · ${weight}`, campaign];
  return {
    start,
    end,
    look: "heading",
    low: 0.86,
    high: 0.96,
    label,
    tip,
    campaign: cast,
    open: () => chart.fit(start, end),
  };
}

/** @type {(run: Operation[], n: number) => Span[]} */
function heatBand(run, n) {
  const [{ start, heat, campaign }, { end }] = [run[0], lastOf(run)];
  if (heat === undefined) return [];
  const weight = `${number(run.reduce((sum, op) => sum + amount(op, "weight_t"), 0))} t`;
  /** @type {() => Tip} */
  const tip = () => [`Heat ${heat} of ${campaign}`, [["Holds", `${counted(run.length, "slab")}, ${weight}`]]];
  const label = [`Heat ${heat} · ${weight}`, `${heat}`];
  return [{ start, end, look: n % 2 ? "tint" : "range", low: 0.77, high: 0.85, label, tip }];
}

/** @type {(run: Operation[]) => Span} */
function familyFoot(run) {
  return {
    start: run[0].start,
    end: lastOf(run).end,
    look: "tint",
    low: 0.03,
    high: 0.12,
    label: family(run[0]),
  };
}
