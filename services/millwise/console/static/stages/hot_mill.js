// The hot mill: the coffin of each block, with gauge and reheating beneath it.
import { button, card, h, pagedTable, tag } from "millwise/base/dom.js";
import { counted, number } from "millwise/base/format.js";
import { runsOf } from "millwise/base/lists.js";
import { amount, widthOf } from "millwise/base/plan.js";
import { period } from "millwise/base/time.js";
import { Lanes } from "millwise/charts/lanes.js";
import { addSetups, alongSequence, linePicker, placed, profileRow } from "millwise/charts/sequence.js";
import { scale, signs } from "millwise/charts/spans.js";
import { workLook } from "millwise/charts/work.js";

const HEIGHT = 270;
const MIDDLE = 0.46;
/** @type {LegendKey[]} */
const KEYS = [
  ["work", "Slab"],
  ["nextWork", "Next width group"],
  ["divider", "Roll change"],
];

/**
 * @typedef {Campaign & { short: boolean } & Record<"slabs" | "wear_km" | "points" | "heat_index_changes" |
 *   "model_changes" | "thickness_change_mm" | "force_change_t", number>} Block
 */

/** @type {(app: App, stage: Stage) => View} */
export function hotMillView(app, stage) {
  const picker = linePicker(app, stage, () => {
    update();
    chart.home();
  });
  const chart = new Lanes(app, "Coffin profile, slab by slab", {
    byPosition: true,
    controls: picker.node,
  });
  const list = pagedTable(15);

  /** @type {(line: string, campaign: string) => void} */
  function open(line, campaign) {
    picker.set(line);
    update();
    const names = app.plan.operationsOn(line).map((op) => op.campaign);
    chart.fit(names.indexOf(campaign), names.lastIndexOf(campaign) + 1);
    app.listCampaign?.({ line, campaign }, chart.node);
  }

  /** @type {Column<Block>[]} */
  const columns = [
    ["Block", ({ line, campaign }) => button(campaign, () => open(line, campaign), { class: "link" })],
    ["Runs", period],
    ["Slabs#", (block) => number(block.slabs)],
    ["Wear, km#", (block) => [block.short && tag("short", "warn"), number(block.wear_km, 1)]],
    ["Points#", (block) => number(block.points)],
    ["Heat changes#", (block) => number(block.heat_index_changes)],
    ["Model changes#", (block) => number(block.model_changes)],
    ["Gauge travel, mm#", (block) => number(block.thickness_change_mm, 1)],
    ["Force travel, t#", (block) => number(block.force_change_t)],
  ];

  function update() {
    const [line, blocks] = [picker.get(), /** @type {Block[]} */ (app.plan.campaigns(stage))];
    const slabs = app.plan.operationsOn(line);
    const heads = blocks.filter((block) => block.line === line).map((block) => blockHead(block, slabs, open));
    const rows = [
      { ...coffinRow(slabs, heads, app.now), line },
      ...profileRow(slabs, "Gauge", "mm", (op) => amount(op, "thickness_mm")),
      ...profileRow(slabs, "Heat index", "class", (op) => amount(op, "heat_index")),
    ];
    addSetups(rows, slabs, app.plan.activitiesOn(line));
    chart.show(alongSequence(app, slabs, rows, KEYS, 400), app.followed);
    list.show(columns, blocks);
  }
  return { node: h("div.stack", null, chart.node, card("Blocks", list.node)), update, close: chart.close };
}

/**
 * Each slab is drawn about the mill's centre line, as the rolls see it.
 * @type {(slabs: Operation[], heads: Span[], now: number) => Row}
 */
function coffinRow(slabs, heads, now) {
  const widths = scale(slabs.map(widthOf), MIDDLE, 0.88, { fromZero: true });
  /** @type {WorkSpan[]} */
  const work = [];
  runsOf(slabs, (op) => `${op.campaign} ${op.group}`).forEach((group, n) => {
    for (const op of group) {
      const high = widths.level(widthOf(op));
      work.push(
        placed(op, work.length, workLook(op, now, n % 2 ? "nextWork" : "work"), 2 * MIDDLE - high, high),
      );
    }
  });
  const mirrored = widths.ticks.slice(1).map(({ level, text }) => ({ level: 2 * MIDDLE - level, text }));
  return {
    label: "Width",
    note: h("span.note", null, "mm"),
    height: HEIGHT,
    ticks: [...widths.ticks.slice(1), ...mirrored],
    tracks: [heads, work, ...signs(work, HEIGHT)],
  };
}

/** @type {(block: Block, slabs: Operation[], open: (line: string, campaign: string) => void) => Span} */
function blockHead(block, slabs, open) {
  const { campaign, line, operations } = block;
  const start = slabs.indexOf(operations[0]);
  const [count, wear] = [counted(block.slabs, "slab"), `${number(block.wear_km)} km`];
  return {
    start,
    end: start + operations.length,
    look: "heading",
    low: 0.91,
    high: 0.985,
    label: [`${campaign} · ${count} · ${wear}`, campaign],
    tip: () => [
      `Block ${campaign}`,
      [
        ["Runs", period(block)],
        ["Holds", `${count}, ${wear}`],
      ],
    ],
    campaign: block,
    open: () => open(line, campaign),
  };
}
