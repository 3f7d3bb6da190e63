// What stands around a chart of lanes: its buttons, and the names of its rows.
import { button, h } from "millwise/base/dom.js";
import { DAY, HOUR } from "millwise/base/format.js";

const SPANS = { "8 h": 8 * HOUR, Day: DAY, "3 days": 3 * DAY };

/** @type {(chart: Lanes) => HTMLElement} */
export function tools(chart) {
  const { byPosition } = chart.picture;
  /** @type {(glyph: string, name: string, action: () => void) => HTMLElement} */
  const icon = (glyph, name, action) => button(glyph, action, { "aria-label": name, title: name });
  const steps = [
    icon("‹", "Earlier", () => chart.pan(-0.5)),
    icon("›", "Later", () => chart.pan(0.5)),
    icon("−", "Zoom out", () => chart.zoom(2)),
    icon("+", "Zoom in", () => chart.zoom(0.5)),
  ];
  const ranges = [
    button(byPosition ? "Reset" : "Now", () => chart.home()),
    byPosition
      ? []
      : Object.entries(SPANS).map(([name, length]) => button(name, () => chart.showLength(length))),
    button("All", () => chart.fit(...chart.picture.extent)),
  ];
  return h("div.tools", null, h("div.joined", null, ranges), h("div.joined", null, steps));
}

/** @type {(row: Row) => HTMLElement} */
export function rowHead({ group, label, note, height, ticks = [] }) {
  const marks = ticks.map(({ level, text }) =>
    h("span.tick", { style: { bottom: `${100 * level}%` } }, text),
  );
  const names = h("div.names", null, h("span.name", { title: label }, label), note);
  const style = { height: `${height}px` };
  const stage = typeof group === "string" && h("span.group", { title: group }, group);
  return h(
    "div",
    { class: `row ${group ? "first" : ""} ${ticks.length ? "scaled" : ""}`, style },
    stage,
    names,
    marks,
  );
}
