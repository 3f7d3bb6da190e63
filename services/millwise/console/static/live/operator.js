// The operator's page, for a tablet: what one line runs next, and what went wrong there in three taps.
import { cellFields } from "millwise/base/cells.js";
import { button, card, fill, h, hint, tag } from "millwise/base/dom.js";
import { MINUTE, number, span, titled } from "millwise/base/format.js";
import { clock, day, near } from "millwise/base/time.js";
import { detailsOf, setupName, stopText } from "millwise/charts/spans.js";
import { ListControls } from "millwise/lists/controls.js";
import { detailField } from "millwise/lists/programme.js";
import { textOf } from "millwise/lists/sifting.js";
import { get } from "millwise/live/api.js";
import { pause } from "millwise/live/live.js";
import { askDuration, confirmReport } from "millwise/live/reporting.js";

const BREAKDOWN_MINUTES = [15, 30, 60, 120, 240, 480];
const DELAY_MINUTES = [30, 60, 120, 240, 480, 1440];
const CELLS_SHOWN = 6;
const FOUND_SHOWN = 30;
/** An operation's own time or mode says more than these columns. */
const DECIDED = /^(minutes|rough_min|finish_min|min_.*|max_.*)$/;

/**
 * The line stands in the address, so a tablet keeps it as a bookmark.
 * @type {(app: Live, argument: string) => View}
 */
export function operatorView(app, argument) {
  const { stages } = app.status.plant;
  const line = stages.flatMap((stage) => stage.lines).find((name) => encodeURIComponent(name) === argument);
  const stage = stages.find(({ lines }) => lines.includes(line ?? ""));
  if (!line || !stage) return { node: lineChoice(stages), update() {} };
  const [top, list, held] = [h("div.stack"), h("div"), h("div")];
  /** @type {ListControls<LineOperation>} */
  const controls = new ListControls(`line:${line}`, () => update());
  /** @type {LineWork | null} */
  let work = null;
  let [loaded, isLoading, shown] = ["", false, FOUND_SHOWN];

  const showMore = () => {
    shown += FOUND_SHOWN;
    draw();
  };

  const draw = () => {
    if (!work) return;
    const fields = controls.choose(operatorFields(stage, work.whole ?? work.operations)).slice(1);
    const whole = controls.description ? work.whole : undefined;
    const found = controls.sift(
      whole ? inReach(whole, line, app.status.now, controls.searched) : work.operations,
    );
    const rows = found
      .slice(0, shown)
      .map((op) => ({ start: op.start, node: operationRow(app, line, op, fields) }));
    if (!controls.description) {
      rows.unshift(
        ...work.activities.map((setup) => ({ start: setup.start, node: setupRow(setup, app.status.now) })),
      );
      rows.sort((a, b) => a.start - b.start);
    }
    const none =
      whole && controls.searched
        ? unlistedRow(app, stage, line, controls.searched)
        : h("li", null, hint(whole ? "No work fits the filter." : "Nothing is planned on this line."));
    fill(top, lineHead(app, line, work));
    fill(
      list,
      whole && hint(`${number(found.length)} found (${controls.description})`),
      h("ol.card.work", null, rows.length ? rows.map((row) => row.node) : none),
      found.length > shown && hint(button("Show more", showMore, { class: "big" })),
    );
    fill(held, heldCard(app, work.held));
  };

  /** The whole line is loaded only while it is searched, filtered or sorted. */
  const update = async () => {
    draw();
    const wanted = () =>
      `${app.status.version} ${controls.description ? "whole" : Math.floor(app.status.now / 10_000)}`;
    while (app.status.version && wanted() !== loaded && !isLoading && !app.cutOff) {
      const [asked, began] = [wanted(), performance.now()];
      isLoading = true;
      await app.attempt(async () => {
        work = await get("line", { name: line, ...(controls.description && { whole: "yes" }) });
        loaded = asked;
      });
      draw();
      if (work?.whole) await pause(4 * (performance.now() - began)); // spares the service
      isLoading = false;
      if (loaded !== asked) break;
    }
  };
  return { node: h("div.stack.operator", null, top, controls.node, list, held), update };
}

/** @type {(stage: Stage, operations: LineOperation[]) => Field<LineOperation>[]} */
function operatorFields(stage, operations) {
  const filled = Object.keys(stage.columns).filter((name) =>
    operations.some(({ cells }) => cells[name] ?? cells[`${stage.name}.${name}`]),
  );
  const usual = ["family", ...filled.filter((name) => !DECIDED.test(name)).slice(0, CELLS_SHOWN)];
  return [
    { id: "order", name: "Order", isFixed: true, value: (op) => op.order },
    ...cellFields(operations, (op) => op.cells, usual, stage.name),
    ...[...new Map(operations.flatMap(detailsOf))].map(([name, example]) => detailField(name, example)),
    { id: "campaign", name: "Campaign", value: (op) => op.campaign },
  ];
}

/**
 * The line's coming work. A search also finds what the plan takes to be done, and the work of sister lines.
 * @type {(whole: LineOperation[], line: string, now: number, searched: string) => LineOperation[]}
 */
function inReach(whole, line, now, searched) {
  /** @type {(op: LineOperation) => boolean} */
  const isComing = (op) => op.line === line && op.end > now;
  return [...whole.filter(isComing), ...(searched ? whole.filter((op) => !isComing(op)) : [])];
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
function lineHead(app, line, work) {
  const { now } = app.status;
  /** @type {(text: string, event: Unsent) => void} */
  const send = (text, event) => confirmReport(app, text, event);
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
  return [
    h("div.head", null, title, h("div.tools", null, actions)),
    work.stops.map((stop) => stopRow(stop, now)),
  ];
}

/** @type {(app: Live, held: string[]) => Child} */
function heldCard(app, held) {
  /** @type {(order: string) => HTMLElement} */
  const release = (order) =>
    button(
      `Release ${order}`,
      () => confirmReport(app, `${order} is released`, { kind: "quality_release", order }),
      {
        class: "big",
        disabled: !app.may("operator"),
      },
    );
  return held.length > 0 && card("On hold", h("div.choices", null, held.map(release)));
}

/** @type {(stop: StopEntry, now: number) => HTMLElement} */
function stopRow(stop, now) {
  const isOn = stop.start <= now;
  const when = `${isOn ? "since" : "from"} ${near(stop.start, now)} until ${near(stop.end, now)}`;
  const text = [h("strong", null, stopText(stop)), ` ${when}`, stop.estimated && " (an estimate)"];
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
  return h("li.setup", null, times(activity, now), h("div.what", null, setupName(activity)));
}

/** @type {(name: string, order: string, onclick: () => void) => HTMLElement} */
function action(name, order, onclick) {
  return button(name, onclick, { class: "big", "aria-label": `${name} ${order}` });
}

/** @type {(app: Live, place: { order: string, stage: string, line: string, number?: number }, steps: string[]) => Child} */
function progressActions(app, place, steps) {
  const { order, line } = place;
  return steps.map((step) =>
    action(titled(step), order, () =>
      confirmReport(app, `${order} has ${step} on ${line}`, { kind: `operation_${step}`, ...place }),
    ),
  );
}

/**
 * An order that the plan lacks here may have run all the same. The service refuses an id that it does not know.
 * @type {(app: Live, stage: Stage, line: string, order: string) => HTMLElement}
 */
function unlistedRow(app, stage, line, order) {
  const actions =
    app.may("operator") && progressActions(app, { order, stage: stage.name, line }, ["started", "finished"]);
  const text = `No open work here matches.${actions ? ` If “${order}” is an order's id, you can report it all the same.` : ""}`;
  return h("li", null, h("div.what", null, text), h("div.choices", null, actions));
}

/** @type {(app: Live, line: string, op: LineOperation, fields: Field<LineOperation>[]) => HTMLElement} */
function operationRow(app, line, op, fields) {
  const { now, require_reports } = app.status;
  const { order, stage, number = 0 } = op;
  const isOver = op.end <= now && !require_reports;
  const isRunning = !isOver && (op.reported === "started" || (op.start < now && !require_reports));
  const delay = () =>
    askDuration(app, `How late will ${order} be?`, DELAY_MINUTES, false, (until, words) =>
      confirmReport(app, `${order} is delayed ${words}`, { kind: "material_delayed", order, until }),
    );
  const steps = op.reported === "started" && op.line === line ? ["finished"] : ["started", "finished"];
  const actions = app.may("operator") && [
    progressActions(app, { order, stage, line, number }, steps),
    action("Delay", order, delay),
    action("Hold", order, () => confirmReport(app, `${order} is on hold`, { kind: "quality_hold", order })),
  ];
  const about = fields.map((field) => {
    const [text, [name, unit]] = [textOf(field, op), field.isNumber ? field.name.split(", ") : [field.name]];
    return text && h("span", null, `${name} `, h("strong", null, text, unit && ` ${unit}`));
  });
  const tags = [
    op.line !== line && tag(`Planned on ${op.line}`, "warn"),
    isOver && tag("Taken as done"),
    isRunning && tag(op.paused_min ? "Begun" : "Running", "info"),
    op.late_min > 0.001 && tag(`${span(op.late_min * MINUTE)} late`, "bad"),
  ];
  const what = h("div.what", null, h("span.order", null, order), tags);
  const state = { class: isRunning && "running", "data-number": number };
  return h("li", state, times(op, now), what, h("div.choices", null, actions), h("div.about", null, about));
}
