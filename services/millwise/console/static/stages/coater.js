// The coating line: its coils, what each tank holds, and the crews' work.
import { card, h, pagedTable } from "millwise/base/dom.js";
import { DAY, titled } from "millwise/base/format.js";
import { lastOf, runsOf } from "millwise/base/lists.js";
import { cell } from "millwise/base/plan.js";
import { period } from "millwise/base/time.js";
import { Lanes } from "millwise/charts/lanes.js";
import { hues } from "millwise/charts/looks.js";
import {
  alongTime,
  operationSpan,
  operationTip,
  setupSpan,
  signs,
  stopTracks,
} from "millwise/charts/spans.js";
import { workLook } from "millwise/charts/work.js";
import { orderLink } from "millwise/views/overview.js";

const HEIGHT = 52;
/** @type {LegendKey[]} */
const KEYS = [
  ["work", "Coil"],
  ["setup", "Colour change"],
  "roller",
  "trial",
  ["tint", "Colour waits in its tank"],
];

/** @type {(app: App, stage: Stage) => View} */
export function coaterView(app, stage) {
  const chart = new Lanes(app, "Tanks and crew work");
  const list = pagedTable(12);
  /** @type {Column<Activity>[]} */
  const columns = [
    ["When", period],
    ["Line", (work) => work.line],
    ["Work", (work) => titled(work.kind)],
    ["Tank", (work) => `${titled(work.coater ?? "")} ${work.tank}`],
    ["Colour", (work) => work.colour],
    ["For", (work) => work.order && orderLink(app, work.order)],
  ];
  function update() {
    const { plan, now } = app;
    const coils = stage.lines.flatMap((line) => plan.operationsOn(line));
    const colours = hues(
      coils.flatMap((op) => Object.keys(op.tanks ?? {}).map((coater) => cell(op, coater) ?? "")),
    );
    const rows = stage.lines.flatMap((line) => lineRows(app, stage, line, colours));
    chart.show(alongTime(app, rows, KEYS, DAY / 2), app.followed);
    const ahead = stage.lines
      .flatMap((line) => plan.activitiesOn(line))
      .filter((change) => change.coater && change.end > now);
    list.show(
      columns,
      ahead.sort((a, b) => a.start - b.start),
    );
  }
  return {
    node: h("div.stack", null, chart.node, card("Crew work ahead", list.node)),
    update,
    close: chart.close,
  };
}

/** @type {(app: App, stage: Stage, line: string, colours: Hues) => Row[]} */
function lineRows({ plan, now }, stage, line, colours) {
  const [coils, activities] = [plan.operationsOn(line), plan.activitiesOn(line)];
  const changes = activities.filter((setup) => setup.coater);
  const work = coils.map((op) => operationSpan(op, workLook(op, now, "work"), 0.2, 0.8));
  const trials = activities.filter((setup) => !setup.coater).map((setup) => setupSpan(setup, 0.2, 0.8));
  const tracks = [...stopTracks(plan.stopsOn(line)), trials, work, ...signs(work, HEIGHT)];
  const columns = Object.keys(stage.columns);
  const tanks = columns.flatMap((coater) => {
    const used = [1, 2].filter((tank) => coils.some((op) => op.tanks?.[coater] === tank));
    return used.map((tank, n) => ({
      ...tankRow(coater, tank, coils, changes, colours),
      group: !n && titled(coater),
    }));
  });
  return [{ group: "Line", label: line, line, height: HEIGHT, tracks }, ...tanks, ...crewRows(changes)];
}

/** @type {(coater: string, tank: number, coils: Operation[], changes: Activity[], colours: Hues) => Row} */
function tankRow(coater, tank, coils, changes, colours) {
  const served = coils.filter((op) => op.tanks?.[coater] === tank);
  /** @type {(op: Operation) => string} */
  const colour = (op) => cell(op, coater) ?? "";
  const runs = runsOf(served, colour);
  /** @type {Span[]} */
  const held = runs.map((run) => ({
    start: run[0].start,
    end: lastOf(run).end,
    look: "tint",
    low: 0.16,
    high: 0.84,
  }));
  const uses = served.map((op) => ({
    ...operationSpan(op, colours.lookOf(colour(op)), 0.16, 0.84),
    label: null,
    tip: () => operationTip(op, [coater, "width_mm"]),
  }));
  /** @type {Span[]} */
  const names = held.map((span, n) => ({ ...span, look: "caption", label: colour(runs[n][0]) }));
  const own = changes.filter((change) => change.coater === coater && change.tank === tank);
  return {
    label: `Tank ${tank}`,
    height: 38,
    tracks: [held, uses, own.map((change) => setupSpan(change, 0.3, 0.7)), names],
  };
}

/**
 * The plan does not name crews, so each change goes to the first that is free.
 * @type {(changes: Activity[]) => Row[]}
 */
function crewRows(changes) {
  /** @type {Span[][]} */
  const crews = [];
  for (const change of changes) {
    const free = crews.find((work) => lastOf(work).end <= change.start + 10);
    const span = setupSpan(change, 0.2, 0.8);
    if (free) free.push(span);
    else crews.push([span]);
  }
  return crews.map((work, n) => ({
    group: !n && "Crews",
    label: `Crew ${n + 1}`,
    height: 38,
    tracks: [work],
  }));
}
