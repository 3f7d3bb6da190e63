// A line's whole programme, for the screen and for paper, and the list of one campaign beneath a chart.
import { button, fill, h, hint } from "millwise/base/dom.js";
import { titled } from "millwise/base/format.js";
import { recall, remember } from "millwise/base/remembered.js";
import { fullMoment } from "millwise/base/time.js";
import { ListControls } from "millwise/lists/controls.js";
import { headRow, LongTable } from "millwise/lists/long_table.js";
import { byCampaign, programmeFields, programmeRow, subtotal } from "millwise/lists/programme.js";

/**
 * The line stands in the address. Without one, it is the line that was last looked at.
 * @type {(app: App, argument: string) => View}
 */
export function programmeView(app, argument) {
  const { stages } = app.plan.plant;
  const lines = stages.flatMap((stage) => stage.lines);
  const named = [argument, recall("programme", "")].map((wanted) =>
    lines.find((name) => encodeURIComponent(name) === wanted),
  );
  const line = named.find(Boolean) ?? lines[0];
  const stage = stageOf(app, line);
  remember("programme", encodeURIComponent(line));
  /** @type {ListControls<Operation>} */
  const controls = new ListControls(`programme:${stage.name}`, update);
  const [table, total] = [new LongTable(`Programme of ${line}`), h("div", { role: "status" })];
  const withDone = h("input", { type: "checkbox", onchange: update });
  let { followed } = app;

  function update() {
    const { plan, now } = app;
    /** @type {(work: Period) => boolean} */
    const isListed = (work) => withDone.checked || work.end > now;
    const operations = plan.operationsOn(line).filter(isListed);
    const fields = controls.choose(programmeFields(app, stage, operations));
    const [found, { description }] = [controls.sift(operations), controls];
    const pauses = description ? [] : [...plan.activitiesOn(line), ...plan.stopsOn(line)].filter(isListed);
    const entries = controls.sorting ? found.map((op) => ({ op })) : byCampaign(found, pauses);
    const version = plan.version ? `version ${plan.version}` : "a preview";
    const title = `${line} · ${version}${app.isEarlier ? ", no longer in force" : ""} · ${fullMoment(now)} ${plan.plant.timezone}`;
    const onEachPage = h("tr.on-paper", null, h("th", { colspan: fields.length }, title));
    fill(
      total,
      hint(
        operations.length ? subtotal(found) : "Nothing is planned on this line.",
        description && ` (${description})`,
      ),
    );
    table.show([onEachPage, headRow(fields, controls)], entries.length, (n) =>
      programmeRow(app, fields, entries[n]),
    );
    const place = entries.findIndex((entry) => "op" in entry && entry.op.order === app.followed);
    if (followed !== app.followed && place >= 0) table.reveal(place);
    followed = app.followed;
  }

  const groups = stages.map(({ name, lines }) =>
    h(
      "optgroup",
      { label: titled(name) },
      lines.map((value) => h("option", { value, selected: value === line }, value)),
    ),
  );
  const picker = h("select", { "aria-label": "Line" }, groups);
  picker.addEventListener("change", () => {
    location.hash = `programme/${encodeURIComponent(picker.value)}`;
  });
  const tools = h(
    "div.tools",
    null,
    h("label", null, withDone, " Finished work too"),
    app.lineActions?.(line),
    button("Print", () => print()),
  );
  const head = h("div.head", null, h("h2", null, `Programme of ${line}`), picker, tools);
  return {
    node: h("section.card.programme", null, head, controls.node, total, table.node),
    update,
    close: table.close,
  };
}

/**
 * It has the columns that were chosen for the programme.
 * @type {(app: App, campaign: CampaignEntry, onClose: () => void) => View}
 */
export function campaignList(app, { line, campaign }, onClose) {
  const stage = stageOf(app, line);
  /** @type {ListControls<Operation>} */
  const controls = new ListControls(`programme:${stage.name}`, update);
  const [table, total] = [new LongTable(`Orders of ${campaign}`), h("div", { role: "status" })];
  function update() {
    const operations = app.plan.operationsOn(line).filter((op) => op.campaign === campaign);
    const fields = controls.choose(programmeFields(app, stage, operations));
    const found = controls.sift(operations);
    fill(total, hint(found.length ? subtotal(found) : "It is no longer in the plan."));
    table.show(headRow(fields, controls), found.length, (n) => programmeRow(app, fields, { op: found[n] }));
  }
  const head = h(
    "div.head",
    null,
    h("h2", null, `${campaign} on ${line}`),
    h("a", { href: `#programme/${encodeURIComponent(line)}` }, "The whole programme"),
    button("×", onClose, { class: "close", "aria-label": "Close the list" }),
  );
  return { node: h("section.card.campaign-list", null, head, total, table.node), update, close: table.close };
}

/** @type {(app: App, line: string) => Stage} */
function stageOf({ plan }, line) {
  return /** @type {Stage} */ (plan.plant.stages.find(({ lines }) => lines.includes(line)));
}
