// Continuous annealing: each coil's mode in its range, and the stringers between coils that differ too much.
import { button, card, fill, h, table } from "millwise/base/dom.js";
import { number } from "millwise/base/format.js";
import { lastOf } from "millwise/base/lists.js";
import { amount, widthOf } from "millwise/base/plan.js";
import { period } from "millwise/base/time.js";
import { Lanes } from "millwise/charts/lanes.js";
import { addSetups, alongSequence, linePicker, placed, profileRow } from "millwise/charts/sequence.js";
import { scale, signs } from "millwise/charts/spans.js";
import { workLook } from "millwise/charts/work.js";

const HEIGHT = 130;
/** @type {LegendKey[]} */
const KEYS = [["work", "Coil"], ["divider", "Stringer"], "range"];

/** @type {(app: App, stage: Stage) => View} */
export function annealingView(app, stage) {
  const picker = linePicker(app, stage, open);
  const chart = new Lanes(app, "Modes and stringers, coil by coil", {
    byPosition: true,
    controls: picker.node,
  });
  const lines = h("div");

  function open() {
    update();
    chart.home();
  }

  function update() {
    const [{ plan }, line] = [app, picker.get()];
    const coils = plan.operationsOn(line);
    const rows = [
      { ...widthRow(coils, app.now), line },
      ...profileRow(coils, "Temperature", "°C", (op) => op.temperature_c ?? NaN, [
        "min_temperature_c",
        "max_temperature_c",
      ]),
      ...profileRow(coils, "Speed", "m/min", (op) => op.speed_m_per_min ?? NaN, [
        "min_speed_m_per_min",
        "max_speed_m_per_min",
      ]),
      ...profileRow(coils, "Gauge", "mm", (op) => amount(op, "thickness_mm")),
    ];
    addSetups(rows, coils, plan.activitiesOn(line));
    chart.show(alongSequence(app, coils, rows, KEYS, 80), app.followed);
    /** @type {(name: string) => () => void} */
    const pick = (name) => () => {
      picker.set(name);
      open();
    };
    /** @type {(name: string) => Operation[]} */
    const on = (name) => plan.operationsOn(name);
    /** @type {Column<string>[]} */
    const columns = [
      ["Line", (name) => button(name, pick(name), { class: "link" })],
      [
        "Runs",
        (name) => on(name).length > 0 && period({ start: on(name)[0].start, end: lastOf(on(name)).end }),
      ],
      ["Coils#", (name) => number(on(name).length)],
      ["Stringers#", (name) => number(plan.activitiesOn(name).length)],
      ["Late coils#", (name) => number(on(name).filter((op) => op.of.late).length)],
    ];
    fill(
      lines,
      table(columns, stage.lines, (name) => name === line),
    );
  }
  return { node: h("div.stack", null, chart.node, card("Lines", lines)), update, close: chart.close };
}

/** @type {(coils: Operation[], now: number) => Row} */
function widthRow(coils, now) {
  const { level, ticks } = scale(coils.map(widthOf), 0.08, 0.9, { fromZero: true });
  const work = coils.map((op, n) => placed(op, n, workLook(op, now, "work"), 0.08, level(widthOf(op))));
  const note = h("span.note", null, "mm");
  return { label: "Width", note, height: HEIGHT, ticks, tracks: [work, ...signs(work, HEIGHT)] };
}
