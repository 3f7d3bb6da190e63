// The whole plant: a lane for each line and furnace.
import { h, tag } from "./dom.js";
import { Lanes } from "./lanes.js";
import { lateOrders, lastChange } from "./overview.js";
import { runsOf } from "./plan.js";
import { alongTime, operationSpan, setupSpan, signs, stopTracks } from "./spans.js";
import { period } from "./time.js";
import { counted, DAY, titled } from "./words.js";

const [LOW, HIGH] = [0.2, 0.78];
const KEYS = ["work", "nextWork", "setup", "roller", "trial"];

export function plantView(app) {
  const chart = new Lanes("Schedule", app.follow);
  const parts = [lastChange(app), lateOrders(app)];
  return {
    node: h(
      "div.stack",
      null,
      chart.node,
      h(
        "div.columns",
        null,
        parts.map((part) => part.node),
      ),
    ),
    update() {
      const { stages } = app.plan.plant;
      const lines = stages.flatMap((stage) => stage.lines.map((line, n) => [line, n ? null : stage]));
      const height = lines.length > 16 ? 28 : lines.length > 6 ? 36 : 52;
      const rows = lines.map(([line, stage]) => ({
        ...lineRow(app, line, height),
        group: stage && titled(stage.name),
        note: loadNote(app.load, line),
      }));
      chart.show({ ...alongTime(app, rows, KEYS, 2 * DAY), showsRoute: true }, app.followed);
      for (const part of parts) part.update();
    },
    close: chart.close,
  };
}

function loadNote(load, line) {
  const its = load?.lines.find((entry) => entry.line === line);
  if (!its) return null;
  const note = h("span.note", { title: "Load in the next 24 hours" }, `${Math.round(100 * its.load)} %`);
  return line === load.bottleneck ? [tag("bottleneck", "warn"), note] : note;
}

function lineRow({ plan, now }, line, height) {
  const work = [];
  runsOf(plan.operationsOn(line), (op) => op.campaign).forEach((run, n) => {
    const lookOf = (op) => workLook(op, now, n % 2 ? "nextWork" : "work");
    if (run[0].step === "anneal")
      work.push(loadSpan(run, lookOf(run.find((op) => op.of.late) ?? run[0]), LOW, HIGH));
    else for (const op of run) work.push(operationSpan(op, lookOf(op), LOW, HIGH));
  });
  const activities = plan.activitiesOn(line);
  const setups = activities.filter((its) => !its.coater).map((its) => setupSpan(its, LOW, HIGH));
  untangle(work, setups);
  const crewWork = activities.filter((its) => its.coater).map((its) => setupSpan(its, 0.03, LOW - 0.02));
  const [stops, breakdowns] = stopTracks(plan.stopsOn(line));
  return { label: line, height, tracks: [stops, setups, crewWork, breakdowns, work, ...signs(work, height)] };
}

export function workLook(op, now, usual) {
  return op.scrapped ? "scrapped" : op.end <= now ? "done" : op.of.late ? "lateWork" : usual;
}

/** Orders overlap in a walking furnace. Each is drawn until the next one, or a changeover, begins. */
export function untangle(work, setups) {
  const spans = [...work, ...setups].sort((a, b) => a.start - b.start);
  spans.forEach((span, n) => {
    const next = spans[n + 1];
    if (next?.start > span.start) span.end = Math.min(span.end, next.start);
  });
}

/** The coils of a furnace load, as one bar. A click follows the latest of them. */
export function loadSpan(members, look, low, high) {
  const op = members.reduce((worst, its) => (its.of.late > worst.of.late ? its : worst));
  const coils = counted(members.length, "coil");
  const names = () => members.map((its) => (its.of.late ? `${its.order} (late)` : its.order)).join(", ");
  const tip = () => [
    `Load ${op.campaign} in ${op.line}`,
    [
      ["Anneals", period(op)],
      ["Coils", names()],
    ],
  ];
  return {
    ...operationSpan(op, look, low, high),
    members,
    tip,
    label: [`${op.campaign} · ${coils}`, `${members.length}`],
  };
}
