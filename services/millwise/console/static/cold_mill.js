// The cold mill: the width of each pass on its roll set, and how full each furnace load is.
import { campaignLink } from "./caster.js";
import { card, h, meter, pagedTable } from "./dom.js";
import { loadSpan } from "./gantt.js";
import { Lanes } from "./lanes.js";
import { hueKeys, hues } from "./looks.js";
import { amount, runsOf } from "./plan.js";
import { alongTime, operationSpan, scale, setupSpan, signs, stopTracks } from "./spans.js";
import { period } from "./time.js";
import { DAY, number } from "./words.js";

const [MILL_HEIGHT, FURNACE_HEIGHT] = [210, 62];
const FLOOR = 0.07;
const KEYS = ["rough", ["work", "Finish pass"], ["setup", "Roll change"]];

export function coldMillView(app, stage) {
  const chart = new Lanes("Roll sets and furnace loads", app.follow);
  const [setList, loadList] = [pagedTable(10), pagedTable(10)];
  const setColumns = [
    ["Set", (set) => campaignLink(chart, set)],
    ["Kind", (set) => set.step],
    ["Passes#", (set) => number(set.passes)],
    ["Rolling, h#", (set) => number(set.rolling_h, 1)],
    ["Life used", (set) => meter(set.life_used)],
  ];
  const loadColumns = [
    ["Load", (load) => campaignLink(chart, load)],
    ["Alloy", (load) => load.alloy],
    ["Coils#", (load) => number(load.coils)],
    ["Weight, t#", (load) => number(load.weight_t)],
    ["Fill", (load) => meter(load.weight_t / load.capacity_t)],
  ];
  function update() {
    const { plan } = app;
    const campaigns = plan.campaigns(stage);
    const [loads, sets] = [true, false].map((is) =>
      campaigns.filter((its) => (its.step === "anneal") === is),
    );
    const alloys = hues(loads.map((load) => load.alloy));
    const rows = stage.lines.map((line) => {
      const isMill = plan.operationsOn(line).some((op) => op.step !== "anneal");
      const row = isMill
        ? millRow(plan, line)
        : furnaceRow(
            loads.filter((load) => load.line === line),
            alloys,
          );
      return { ...row, label: line, group: true, tracks: [...stopTracks(plan.stopsOn(line)), ...row.tracks] };
    });
    chart.show(alongTime(app, rows, [...KEYS, ...hueKeys(alloys)], 4 * DAY), app.followed);
    setList.show(setColumns, sets);
    loadList.show(loadColumns, loads);
  }
  const lists = h("div.columns", null, card("Roll sets", setList.node), card("Furnace loads", loadList.node));
  return { node: h("div.stack", null, chart.node, lists), update, close: chart.close };
}

function millRow(plan, line) {
  const passes = plan.operationsOn(line);
  const width = (op) => amount(op, "width_mm");
  const { level, ticks } = scale(passes.map(width), FLOOR, 0.7, { fromZero: true });
  const work = passes.map((op) =>
    operationSpan(op, op.step === "rough" ? "rough" : "work", FLOOR, level(width(op))),
  );
  const changes = plan.activitiesOn(line).map((its) => setupSpan(its, FLOOR, FLOOR + 0.15));
  const heads = [setHeads(passes, "rough", 0.87), setHeads(passes, "finish", 0.76)];
  const note = h("span.note", null, "Width, mm");
  return { note, height: MILL_HEIGHT, ticks, tracks: [...heads, changes, work, ...signs(work, MILL_HEIGHT)] };
}

/** A set lasts from its first pass to its last, however often it is swapped out in between. */
function setHeads(passes, step, low) {
  const sets = runsOf(
    passes.filter((op) => op.step === step),
    (op) => op.campaign,
  );
  return sets.map((run) => {
    const [{ campaign, start }, { end }] = [run[0], run.at(-1)];
    const tip = () => [
      `Roll set ${campaign}`,
      [
        ["Kind", step],
        ["In use", period({ start, end })],
        ["Passes", run.length],
      ],
    ];
    return {
      start,
      end,
      look: "heading",
      low,
      high: low + 0.09,
      label: [`${campaign} · ${step}`, campaign],
      tip,
    };
  });
}

function furnaceRow(loads, alloys) {
  const [low, full] = [0.12, 0.86];
  const room = loads.map(({ start, end, alloy, weight_t, capacity_t }) => {
    const label = [`${alloy} · ${number(weight_t)} of ${number(capacity_t)} t`, alloy];
    return { start, end, look: "tint", low, high: full, label };
  });
  const work = loads.map((load) => {
    const high = low + ((full - low) * load.weight_t) / load.capacity_t;
    return { ...loadSpan(load.operations, alloys.get(load.alloy), low, high), label: null };
  });
  const flagged = signs(
    work.map((span) => ({ ...span, high: full })),
    FURNACE_HEIGHT,
  );
  return { height: FURNACE_HEIGHT, tracks: [room, work, ...flagged] };
}
