// The operator's page, for a tablet: what one line runs next, and what went wrong there in three taps.
import { button, card, fill, h, hint, tag } from "millwise/base/dom.js";
import { MINUTE, span, titled, withUnit } from "millwise/base/format.js";
import { clock, day, near } from "millwise/base/time.js";
import { settingsOf, stopName } from "millwise/charts/spans.js";
import { get, newId, post } from "millwise/live/api.js";
import { openDialog } from "millwise/live/dialog.js";

const BREAKDOWN_MINUTES = [15, 30, 60, 120, 240, 480];
const DELAY_MINUTES = [30, 60, 120, 240, 480, 1440];
const CELLS_SHOWN = 6;
const REPORTED_AHEAD = 2;

/** @typedef {{ kind: string, [name: string]: unknown }} Fields An event without its id. */

/**
 * The line stands in the address, so a tablet keeps it as a bookmark.
 * @type {(app: Live, argument: string) => View}
 */
export function operatorView(app, argument) {
  const { stages } = app.status.plant;
  const line = stages.flatMap((stage) => stage.lines).find((name) => encodeURIComponent(name) === argument);
  if (!line) return { node: lineChoice(stages), update() {} };
  const node = h("div.stack.operator");
  /** @type {LineWork | null} */
  let work = null;
  let [loaded, isLoading] = ["", false];

  const update = async () => {
    const { version, now } = app.status;
    const wanted = `${version} ${Math.floor(now / 10_000)}`;
    if (version && wanted !== loaded && !isLoading && !app.cutOff) {
      isLoading = true;
      await app.attempt(async () => {
        work = await get("line", { name: line });
        loaded = wanted;
      });
      isLoading = false;
    }
    if (work) fill(node, linePage(app, line, work));
  };
  return { node, update };
}

/** @type {(stages: Stage[]) => HTMLElement} */
function lineChoice(stages) {
  /** @type {(line: string) => HTMLElement} */
  const link = (line) => h("a.big", { href: `#line/${encodeURIComponent(line)}` }, line);
  const groups = stages.map((stage) => [
    h("h3", null, titled(stage.name)),
    h("div.choices", null, stage.lines.map(link)),
  ]);
  return h("div.operator", null, card("Which line is yours?", groups));
}

/** @type {(app: Live, line: string, work: LineWork) => Child} */
function linePage(app, line, work) {
  const { now } = app.status;
  /** @type {(text: string, event: Fields) => void} */
  const send = (text, event) => sending(app, text, event);
  const isDown = work.stops.some((stop) => stop.kind === "breakdown" && stop.start <= now);
  const breakdown = () =>
    askDuration(app, `How long will ${line} be down?`, BREAKDOWN_MINUTES, true, (until, words) =>
      send(`${line} is down ${words}`, { kind: "line_down", line, until }),
    );
  const actions = app.may("operator") && [
    isDown &&
      button("Running again", () => send(`${line} is running again`, { kind: "line_up", line }), {
        class: "big primary",
      }),
    button("Breakdown", breakdown, { class: "big alarm" }),
  ];
  const title = h(
    "div",
    null,
    h("h2", null, line),
    h("span.hint", null, `${titled(work.stage)} · `, h("a", { href: "#line" }, "Other line")),
  );
  const rows = [
    ...work.activities.map((setup) => ({ start: setup.start, node: setupRow(setup, now) })),
    ...work.operations.map((op, n) => ({
      start: op.start,
      node: operationRow(app, op, n < REPORTED_AHEAD, send),
    })),
  ].sort((a, b) => a.start - b.start);
  /** @type {(order: string) => HTMLElement} */
  const release = (order) =>
    button(`Release ${order}`, () => send(`${order} is released`, { kind: "quality_release", order }), {
      class: "big",
      disabled: !app.may("operator"),
    });
  return [
    h("div.head", null, title, h("div.tools", null, actions)),
    work.stops.map((stop) => stopRow(stop, now)),
    h(
      "ol.card.work",
      null,
      rows.length ? rows.map((row) => row.node) : h("li", null, hint("Nothing is planned on this line.")),
    ),
    work.held.length > 0 && card("On hold", h("div.choices", null, work.held.map(release))),
  ];
}

/** @type {(stop: StopEntry, now: number) => HTMLElement} */
function stopRow(stop, now) {
  const isOn = stop.start <= now;
  const when = `${isOn ? "since" : "from"} ${near(stop.start, now)} until ${near(stop.end, now)}`;
  const text = [h("strong", null, stopName(stop)), ` ${when}`, stop.estimated && " (an estimate)"];
  return h("p", { class: `problem ${isOn ? "bad" : "warn"}` }, text);
}

/** @type {(work: Period, now: number) => HTMLElement} */
function times(work, now) {
  const date = day(work.start) !== day(now) && h("span.hint", null, day(work.start));
  return h(
    "div.when",
    null,
    date,
    h("strong", null, clock(work.start)),
    h("span.hint", null, span(work.end - work.start)),
  );
}

/** @type {(activity: Activity, now: number) => HTMLElement} */
function setupRow(activity, now) {
  const { kind, coater, tank, colour } = activity;
  const what = [titled(kind), coater && `${titled(coater)}, tank ${tank}`, colour]
    .filter(Boolean)
    .join(" · ");
  return h("li.setup", null, times(activity, now), h("div.what", null, what));
}

/**
 * @type {(app: Live, op: LineOperation, isNear: boolean, send: (text: string,
 *   event: Fields) => void) => HTMLElement}
 */
function operationRow(app, op, isNear, send) {
  const { now } = app.status;
  const { order, stage, line } = op;
  const isRunning = op.reported === "started" || (op.start < now && !app.status.require_reports);
  /** @type {(name: string, onclick: () => void) => HTMLElement} */
  const act = (name, onclick) => button(name, onclick, { class: "big", "aria-label": `${name} ${order}` });
  const delay = () =>
    askDuration(app, `How late will ${order} be?`, DELAY_MINUTES, false, (until, words) =>
      send(`${order} is delayed ${words}`, { kind: "material_delayed", order, until }),
    );
  const progress = isRunning ? "finished" : "started";
  const report = () =>
    send(`${order} has ${progress} on ${line}`, { kind: `operation_${progress}`, order, stage, line });
  const actions = app.may("operator") && [
    isNear && act(titled(progress), report),
    act("Delay", delay),
    act("Hold", () => send(`${order} is on hold`, { kind: "quality_hold", order })),
  ];
  const cells = Object.entries(op.fields)
    .slice(0, CELLS_SHOWN)
    .map(([name, text]) => withUnit(name, text));
  const about = [...cells, ...settingsOf(op)].map(([name, value]) =>
    h("span", null, `${name} `, h("strong", null, value)),
  );
  const tags = [
    isRunning && tag(op.paused_min ? "Begun" : "Running", "info"),
    op.late_min > 0.001 && tag(`${span(op.late_min * MINUTE)} late`, "bad"),
  ];
  const what = h(
    "div.what",
    null,
    h("div", null, h("span.order", null, order), tags),
    h("div.about", null, about),
  );
  return h("li", { class: isRunning && "running" }, times(op, now), what, h("div.choices", null, actions));
}

/**
 * A delay counts from now, and so does a breakdown.
 * @type {(app: Live, question: string, minutes: number[], mayBeUnknown: boolean, then: (until: string | null,
 *   words: string) => void) => void}
 */
function askDuration(app, question, minutes, mayBeUnknown, then) {
  /** @type {(text: string, length: number) => HTMLElement} */
  const answer = (text, length) => {
    const pick = () => {
      dialog.close();
      const end = app.status.now + length * MINUTE;
      if (length) then(new Date(end).toISOString(), `until ${near(end, app.status.now)}`);
      else then(null, "until further notice");
    };
    return button(text, pick, { class: "big" });
  };
  const answers = [
    ...minutes.map((length) => answer(length < 60 ? `${length} min` : `${length / 60} h`, length)),
    mayBeUnknown && answer("Not known", 0),
  ];
  const dialog = openDialog(question, h("div.choices.grid", null, answers), [], { large: true });
}

/**
 * The id is drawn once, so a second tap after a lost answer reports nothing twice.
 * @type {(app: Live, text: string, fields: Fields) => void}
 */
function sending(app, text, fields) {
  const event = { id: newId(), ...fields };
  openDialog(text, [], [["Report", async () => app.acknowledge(text, await post("event", { event }))]], {
    large: true,
  });
}
