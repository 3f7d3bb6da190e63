// The coating line: its coils, what each tank holds, and the crews' work.
import { card, h, pagedTable } from "./dom.js";
import { workLook } from "./gantt.js";
import { Lanes } from "./lanes.js";
import { hues } from "./looks.js";
import { orderLink } from "./overview.js";
import { cell, runsOf } from "./plan.js";
import { alongTime, operationSpan, operationTip, setupSpan, signs, stopTracks } from "./spans.js";
import { period } from "./time.js";
import { DAY, titled } from "./words.js";

const HEIGHT = 52;
const KEYS = [
  ["work", "Coil"],
  ["setup", "Colour change"],
  "roller",
  "trial",
  ["tint", "Colour waits in its tank"],
];

export function coaterView(app, stage) {
  const chart = new Lanes("Tanks and crew work", app.follow);
  const list = pagedTable(12);
  const columns = [
    ["When", period],
    ["Line", (work) => work.line],
    ["Work", (work) => titled(work.kind)],
    ["Tank", (work) => `${titled(work.coater)} ${work.tank}`],
    ["Colour", (work) => work.colour],
    ["For", (work) => (app.plan.orders.has(work.order) ? orderLink(app, work.order) : work.order)],
  ];
  function update() {
    const { plan, now } = app;
    const coils = stage.lines.flatMap((line) => plan.operationsOn(line));
    const colours = hues(
      coils.flatMap((op) => Object.keys(op.tanks ?? {}).map((coater) => cell(op, coater))),
    );
    const rows = stage.lines.flatMap((line) => lineRows(app, stage, line, colours));
    chart.show(alongTime(app, rows, KEYS, DAY / 2), app.followed);
    const ahead = stage.lines
      .flatMap((line) => plan.activitiesOn(line))
      .filter((its) => its.coater && its.end > now);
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

function lineRows({ plan, now }, stage, line, colours) {
  const [coils, activities] = [plan.operationsOn(line), plan.activitiesOn(line)];
  const changes = activities.filter((its) => its.coater);
  const work = coils.map((op) => operationSpan(op, workLook(op, now, "work"), 0.2, 0.8));
  const trials = activities.filter((its) => !its.coater).map((its) => setupSpan(its, 0.2, 0.8));
  const tracks = [...stopTracks(plan.stopsOn(line)), trials, work, ...signs(work, HEIGHT)];
  const columns = Object.keys(plan.plant.stages.find((its) => its.name === stage.name).columns);
  const tanks = columns.flatMap((coater) => {
    const used = [1, 2].filter((tank) => coils.some((op) => op.tanks?.[coater] === tank));
    return used.map((tank, n) => ({
      ...tankRow(coater, tank, coils, changes, colours),
      group: !n && titled(coater),
    }));
  });
  return [{ group: "Line", label: line, height: HEIGHT, tracks }, ...tanks, ...crewRows(changes)];
}

function tankRow(coater, tank, coils, changes, colours) {
  const served = coils.filter((op) => op.tanks?.[coater] === tank);
  const colour = (op) => cell(op, coater);
  const runs = runsOf(served, colour);
  const held = runs.map((run) => ({
    start: run[0].start,
    end: run.at(-1).end,
    look: "tint",
    low: 0.16,
    high: 0.84,
  }));
  const uses = served.map((op) => ({
    ...operationSpan(op, colours.get(colour(op)), 0.16, 0.84),
    label: null,
    tip: () => operationTip(op, [coater, "width_mm"]),
  }));
  const names = held.map((span, n) => ({ ...span, look: "caption", label: colour(runs[n][0]) }));
  const own = changes.filter((its) => its.coater === coater && its.tank === tank);
  return {
    label: `Tank ${tank}`,
    height: 38,
    tracks: [held, uses, own.map((its) => setupSpan(its, 0.3, 0.7)), names],
  };
}

/** The plan does not name crews, so each change goes to the first that is free. */
function crewRows(changes) {
  const crews = [];
  for (const change of changes) {
    const free = crews.find((work) => work.at(-1).end <= change.start + 10);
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
