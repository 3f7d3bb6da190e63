// The cold mill: the width of each pass on its roll set, and how full each furnace load is.
import { card, h, meter, pagedTable } from "millwise/base/dom.js";
import { DAY, number } from "millwise/base/format.js";
import { lastOf, runsOf } from "millwise/base/lists.js";
import { widthOf } from "millwise/base/plan.js";
import { period } from "millwise/base/time.js";
import { Lanes } from "millwise/charts/lanes.js";
import { hues } from "millwise/charts/looks.js";
import { alongTime, operationSpan, scale, setupSpan, signs, stopTracks } from "millwise/charts/spans.js";
import { campaignLink, loadSpan } from "millwise/charts/work.js";

const [MILL_HEIGHT, FURNACE_HEIGHT] = [210, 62];
const FLOOR = 0.07;
/** @type {LegendKey[]} */
const KEYS = ["rough", ["work", "Finish pass"], ["setup", "Roll change"]];

/**
 * @typedef {Campaign & { step: "rough" | "finish", passes: number,
 *   rolling_h: number, life_used: number }} RollSet
 * @typedef {Campaign & { step: "anneal", alloy: string, coils: number,
 *   weight_t: number, capacity_t: number }} FurnaceLoad
 */

/** @type {(app: App, stage: Stage) => View} */
export function coldMillView(app, stage) {
  const chart = new Lanes(app, "Roll sets and furnace loads");
  const [setList, loadList] = [pagedTable(10), pagedTable(10)];
  /** @type {Column<RollSet>[]} */
  const setColumns = [
    ["Set", (set) => campaignLink(app, chart, set)],
    ["Kind", (set) => set.step],
    ["Passes#", (set) => number(set.passes)],
    ["Rolling, h#", (set) => number(set.rolling_h, 1)],
    ["Life used", (set) => meter(set.life_used)],
  ];
  /** @type {Column<FurnaceLoad>[]} */
  const loadColumns = [
    ["Load", (load) => campaignLink(app, chart, load)],
    ["Alloy", (load) => load.alloy],
    ["Coils#", (load) => number(load.coils)],
    ["Weight, t#", (load) => number(load.weight_t)],
    ["Fill", (load) => meter(load.weight_t / load.capacity_t)],
  ];
  function update() {
    const { plan } = app;
    const campaigns = /** @type {(RollSet | FurnaceLoad)[]} */ (plan.campaigns(stage));
    const loads = campaigns.filter((campaign) => campaign.step === "anneal");
    const sets = campaigns.filter((campaign) => campaign.step !== "anneal");
    const alloys = hues(loads.map((load) => load.alloy));
    const rows = stage.lines.map((line) => {
      const isMill = plan.operationsOn(line).some((op) => op.step !== "anneal");
      const row = isMill
        ? millRow(plan, line)
        : furnaceRow(
            loads.filter((load) => load.line === line),
            alloys,
          );
      return {
        ...row,
        label: line,
        line,
        group: true,
        tracks: [...stopTracks(plan.stopsOn(line)), ...row.tracks],
      };
    });
    chart.show(alongTime(app, rows, [...KEYS, ...alloys.keys], 4 * DAY), app.followed);
    setList.show(setColumns, sets);
    loadList.show(loadColumns, loads);
  }
  const lists = h("div.columns", null, card("Roll sets", setList.node), card("Furnace loads", loadList.node));
  return { node: h("div.stack", null, chart.node, lists), update, close: chart.close };
}

/** @type {(plan: Plan, line: string) => Omit<Row, "label">} */
function millRow(plan, line) {
  const passes = plan.operationsOn(line);
  const { level, ticks } = scale(passes.map(widthOf), FLOOR, 0.7, { fromZero: true });
  const work = passes.map((op) =>
    operationSpan(op, op.step === "rough" ? "rough" : "work", FLOOR, level(widthOf(op))),
  );
  const changes = plan.activitiesOn(line).map((setup) => setupSpan(setup, FLOOR, FLOOR + 0.15));
  const heads = [setHeads(passes, "rough", 0.87), setHeads(passes, "finish", 0.76)];
  const note = h("span.note", null, "Width, mm");
  return { note, height: MILL_HEIGHT, ticks, tracks: [...heads, changes, work, ...signs(work, MILL_HEIGHT)] };
}

/**
 * A set lasts from its first pass to its last, however often it is swapped out in between.
 * @type {(passes: Operation[], step: string, low: number) => Span[]}
 */
function setHeads(passes, step, low) {
  const sets = runsOf(
    passes.filter((op) => op.step === step),
    (op) => op.campaign,
  );
  return sets.map((run) => {
    const [{ line, campaign = "", start }, { end }] = [run[0], lastOf(run)];
    /** @type {() => Tip} */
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
      campaign: { line, campaign },
    };
  });
}

/** @type {(loads: FurnaceLoad[], alloys: Hues) => Omit<Row, "label">} */
function furnaceRow(loads, alloys) {
  const [low, full] = [0.12, 0.86];
  /** @type {Span[]} */
  const room = loads.map(({ start, end, alloy, weight_t, capacity_t }) => {
    const label = [`${alloy} · ${number(weight_t)} of ${number(capacity_t)} t`, alloy];
    return { start, end, look: "tint", low, high: full, label };
  });
  const work = loads.map((load) => {
    const high = low + ((full - low) * load.weight_t) / load.capacity_t;
    return { ...loadSpan(load.operations, alloys.lookOf(load.alloy), low, high), label: null };
  });
  const flagged = signs(
    work.map((span) => ({ ...span, high: full })),
    FURNACE_HEIGHT,
  );
  return { height: FURNACE_HEIGHT, tracks: [room, work, ...flagged] };
}
