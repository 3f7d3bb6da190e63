// The caster: each line's casts, with every slab as tall as it is wide and coloured by its family.
import { button, card, h, pagedTable } from "./dom.js";
import { Lanes } from "./lanes.js";
import { hueKeys, hues } from "./looks.js";
import { amount, cell, runsOf } from "./plan.js";
import { alongTime, operationSpan, scale, setupSpan, signs, stopTracks } from "./spans.js";
import { period } from "./time.js";
import { counted, DAY, number } from "./words.js";

const HEIGHT = 190;
const [FLOOR, CEILING] = [0.14, 0.8];

export function casterView(app, stage) {
  const chart = new Lanes("Casts and changeovers", app.follow);
  const list = pagedTable(15);
  const casts = card("Casts", list.node);
  const columns = [
    ["Cast", (cast) => campaignLink(chart, cast)],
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
      plan.campaigns(stage),
    ];
    const [looks, widths] = [
      hues(slabs.map(family)),
      scale(slabs.map(width), FLOOR, CEILING, { fromZero: true }),
    ];
    const rows = stage.lines.map((line) => {
      const operations = plan.operationsOn(line);
      const work = operations.map((op) =>
        operationSpan(op, looks.get(family(op)), FLOOR, widths.level(width(op))),
      );
      const heads = campaigns.filter((cast) => cast.line === line).map((cast) => castHead(chart, cast));
      const families = runsOf(operations, (op) => `${op.campaign} ${family(op)}`).map(familyFoot);
      const setups = plan.activitiesOn(line).map((its) => setupSpan(its, FLOOR, FLOOR + 0.2));
      const tracks = [
        ...stopTracks(plan.stopsOn(line)),
        heads,
        families,
        setups,
        work,
        ...signs(work, HEIGHT),
      ];
      const note = widths.ticks.length > 0 && h("span.note", null, "Width, mm");
      return { label: line, note, group: true, height: HEIGHT, ticks: widths.ticks, tracks };
    });
    const keys = [...hueKeys(looks), ["setup", "Changeover or turnaround"]];
    chart.show(alongTime(app, rows, keys, DAY), app.followed);
    casts.hidden = !campaigns.length;
    list.show(columns, campaigns);
  }
  return { node: h("div.stack", null, chart.node, casts), update, close: chart.close };
}

/** Brings a campaign into view. */
export function campaignLink(chart, { campaign, start, end }) {
  const show = () => {
    chart.fit(start, end);
    chart.node.scrollIntoView({ block: "nearest" });
  };
  return button(campaign, show, { class: "link", "data-range": `${start} ${end}` });
}

function family(op) {
  return cell(op, "family") ?? "";
}

function width(op) {
  return amount(op, "width_mm");
}

function castHead(chart, cast) {
  const { start, end, campaign } = cast;
  const [slabs, weight] = [counted(cast.orders, "slab"), `${number(cast.weight_t)} t`];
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
    open: () => chart.fit(start, end),
  };
}

function familyFoot(run) {
  return {
    start: run[0].start,
    end: run.at(-1).end,
    look: "tint",
    low: 0.03,
    high: 0.12,
    label: family(run[0]),
  };
}
