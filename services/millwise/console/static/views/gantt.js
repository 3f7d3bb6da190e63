// The whole plant: a lane for each line and furnace.
import { h, tag } from "millwise/base/dom.js";
import { DAY, titled } from "millwise/base/format.js";
import { Lanes } from "millwise/charts/lanes.js";
import { alongTime } from "millwise/charts/spans.js";
import { lineRow, WORK_KEYS } from "millwise/charts/work.js";
import { lastChange, lateOrders } from "millwise/views/overview.js";

/** @type {(app: App) => View} */
export function plantView(app) {
  const chart = new Lanes(app, "Schedule");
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
      const lines = stages.flatMap((stage) =>
        stage.lines.map((line, n) => ({ line, group: !n && titled(stage.name) })),
      );
      const height = lines.length > 16 ? 32 : lines.length > 6 ? 40 : 56;
      const rows = lines.map(({ line, group }) => ({
        ...lineRow(app, line, height),
        group,
        note: loadNote(app.load, line),
      }));
      chart.show({ ...alongTime(app, rows, WORK_KEYS, 2 * DAY), showsRoute: true }, app.followed);
      for (const part of parts) part.update();
    },
    close: chart.close,
  };
}

/** @type {(load: App["load"], line: string) => Child} */
function loadNote(load, line) {
  const found = load?.lines.find((entry) => entry.line === line);
  if (!found) return null;
  const note = h("span.note", { title: "Load in the next 24 hours" }, `${Math.round(100 * found.load)} %`);
  return line === load?.bottleneck ? [tag("bottleneck", "warn"), note] : note;
}
