// A kind of stage that has no view of its own: its lines along time, and its campaigns with their figures.
import { card, h, pagedTable } from "millwise/base/dom.js";
import { DAY, heading, number } from "millwise/base/format.js";
import { period } from "millwise/base/time.js";
import { Lanes } from "millwise/charts/lanes.js";
import { alongTime, operationTip } from "millwise/charts/spans.js";
import { campaignLink, lineRow, WORK_KEYS } from "millwise/charts/work.js";

const HEIGHT = 64;
const COMMON_KEYS = ["line", "campaign", "operations", "start", "end"];

/** @type {(app: App, stage: Stage) => View} */
export function genericView(app, stage) {
  const chart = new Lanes(app, "Work and setups");
  const list = pagedTable(15);
  const campaignCard = card("Campaigns", list.node);
  /** @type {Column<Campaign>[]} */
  const columns = [
    ["Campaign", (campaign) => campaignLink(app, chart, campaign)],
    ["Line", (campaign) => campaign.line],
    ["Runs", period],
  ];
  function update() {
    const read = Object.keys(stage.columns);
    const rows = stage.lines.map((line) => ({ ...lineRow(app, line, HEIGHT), group: true }));
    for (const span of rows.flatMap((row) => row.tracks.flat())) {
      const { op } = span;
      if (op && !span.members) span.tip = () => operationTip(op, read);
    }
    chart.show(alongTime(app, rows, WORK_KEYS, DAY), app.followed);
    const campaigns = app.plan.campaigns(stage);
    campaignCard.hidden = !campaigns.length;
    list.show([...columns, ...figureColumns(campaigns)], campaigns);
  }
  return { node: h("div.stack", null, chart.node, campaignCard), update, close: chart.close };
}

/**
 * A column for each figure that the stage reports of its campaigns.
 * @type {(campaigns: Campaign[]) => Column<Campaign>[]}
 */
function figureColumns(campaigns) {
  const names = [...new Set(campaigns.flatMap(Object.keys))].filter((name) => !COMMON_KEYS.includes(name));
  return names.map((name) => {
    /** @type {(campaign: Campaign) => unknown} */
    const read = (campaign) => Reflect.get(campaign, name);
    const isNumeric = campaigns.some((campaign) => typeof read(campaign) === "number");
    return [`${heading(name)}${isNumeric ? "#" : ""}`, (campaign) => figureText(read(campaign))];
  });
}

/** @type {(value: unknown) => string} */
function figureText(value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  return typeof value === "number" ? number(value, 2) : `${value ?? ""}`;
}
