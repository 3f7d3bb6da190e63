// A line's work along time, as the Gantt chart and several stages' views draw it.
import { button } from "millwise/base/dom.js";
import { counted } from "millwise/base/format.js";
import { lastOf, runsOf } from "millwise/base/lists.js";
import { period } from "millwise/base/time.js";
import { operationSpan, setupSpan, signs, stopTracks } from "millwise/charts/spans.js";

const [LOW, HIGH] = [0.16, 0.68];
/** @type {LegendKey[]} */
export const WORK_KEYS = ["work", "nextWork", "campaign", "setup", "roller", "trial", "restart"];

/** @type {(app: App, line: string, height: number) => Row} */
export function lineRow({ plan, now }, line, height) {
  /** @type {WorkSpan[]} */
  const work = [];
  /** @type {Span[]} */
  const campaigns = [];
  runsOf(plan.operationsOn(line), (op) => op.campaign).forEach((run, n) => {
    /** @type {(op: Operation) => LookName} */
    const lookOf = (op) => workLook(op, now, n % 2 ? "nextWork" : "work");
    if (run[0].step === "anneal")
      work.push(loadSpan(run, lookOf(run.find((op) => op.of.late) ?? run[0]), LOW, HIGH));
    else for (const op of run) work.push(operationSpan(op, lookOf(op), LOW, HIGH));
    if (run[0].campaign && run[0].step !== "anneal") campaigns.push(campaignBand(run));
  });
  const activities = plan.activitiesOn(line);
  const setups = activities.filter((setup) => !setup.coater).map((setup) => setupSpan(setup, LOW, HIGH));
  untangle(work, setups);
  const crewWork = activities
    .filter((setup) => setup.coater)
    .map((setup) => setupSpan(setup, 0.03, LOW - 0.02));
  const [stops, breakdowns] = stopTracks(plan.stopsOn(line));
  const restarts = plan.restartsOn(line).map(restartSpan);
  const tracks = [restarts, stops, setups, crewWork, breakdowns, campaigns, work, ...signs(work, height)];
  return { label: line, line, height, tracks };
}

/** @type {(run: Operation[]) => Span} */
function campaignBand(run) {
  const [{ line, campaign = "", start }, { end }] = [run[0], lastOf(run)];
  /** @type {() => Tip} */
  const tip = () => [
    `Campaign ${campaign} on ${line}`,
    [
      ["Runs", period({ start, end })],
      ["Holds", counted(run.length, "operation")],
    ],
  ];
  return { start, end, look: "campaign", low: 0.82, high: 0.95, campaign: { line, campaign }, tip };
}

/** @type {(restart: RestartEntry) => Span} */
function restartSpan(restart) {
  /** @type {() => Tip} */
  const tip = () => [`${restart.line} restarts`, [["After standing", period(restart)]]];
  return { start: restart.start, end: restart.end, look: "restart", low: 0.33, high: 0.51, tip };
}

/** @type {(op: Operation, now: number, usual: LookName) => LookName} */
export function workLook(op, now, usual) {
  return op.scrapped ? "scrapped" : op.end <= now ? "done" : op.of.late ? "lateWork" : usual;
}

/**
 * Orders overlap in a walking furnace. Each is drawn until the next one, or a changeover, begins.
 * @type {(work: Span[], setups: Span[]) => void}
 */
export function untangle(work, setups) {
  const spans = [...work, ...setups].sort((a, b) => a.start - b.start);
  spans.forEach((span, n) => {
    const next = spans[n + 1];
    if (next && next.start > span.start) span.end = Math.min(span.end, next.start);
  });
}

/**
 * The coils of a furnace load, as one bar. A click lists them, and follows the latest.
 * @type {(members: Operation[], look: LookName, low: number, high: number) => WorkSpan}
 */
export function loadSpan(members, look, low, high) {
  const op = members.reduce((worst, coil) => (coil.of.late > worst.of.late ? coil : worst));
  const coils = counted(members.length, "coil");
  const names = () => members.map((coil) => (coil.of.late ? `${coil.order} (late)` : coil.order)).join(", ");
  /** @type {() => Tip} */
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
    campaign: { line: op.line, campaign: op.campaign ?? "" },
    tip,
    label: [`${op.campaign} · ${coils}`, `${members.length}`],
  };
}

/**
 * Brings a campaign into view, and lists its orders.
 * @type {(app: App, chart: Lanes, campaign: Campaign) => HTMLElement}
 */
export function campaignLink(app, chart, { line, campaign, start, end }) {
  const show = () => {
    chart.fit(start, end);
    app.listCampaign?.({ line, campaign }, chart.node);
  };
  return button(campaign, show, { class: "link", "data-range": `${line} ${start} ${end}` });
}
