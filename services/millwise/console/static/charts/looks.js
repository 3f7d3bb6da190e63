// How each kind of bar is drawn. What matters has a pattern, a shape or a label as well as its colour.
import { h } from "millwise/base/dom.js";

const HUES = [
  "#9ec5ec",
  "#f3c98b",
  "#a5d8b9",
  "#cdb8e8",
  "#e9e08c",
  "#8fd3d8",
  "#eab3cf",
  "#c9b9a3",
  "#b9c97f",
  "#aab2e6",
];

export const INK = "#17212e";
export const MUTED = "#566273";
export const GRID = "#e7ebf0";
export const BLUE = "#2f6fb7";
export const FONT = { family: 'Inter, "Segoe UI", system-ui, sans-serif', size: 11, color: INK };
/** @type {Look} */
const NO_SHIFT = { fill: "#eceff3", pattern: [".", "#aab3bf"] };

/**
 * In the order of drawing.
 * @satisfies {Record<string, Look>}
 */
export const NAMED_LOOKS = {
  shift: { name: "No shift", ...NO_SHIFT },
  maintenance: { name: "Maintenance", fill: "#e3e7ec", pattern: ["x", "#8d98a6"] },
  slowdown: { name: "Slowed", fill: "#fdf3dc", pattern: ["-", "#d8a43a"] },
  restart: { name: "Stands, and restarts", fill: "#e3f3f4", pattern: ["|", "#1f7f88"] },
  stock: { name: "Stock", fill: "#9ec5ec" },
  overflow: { name: "Above the capacity", fill: "#f3c98b", pattern: ["/", "#8a5a00"] },
  range: { name: "Allowed range", fill: "#d7e6f6" },
  heading: { fill: "#dfe5ec" },
  campaign: { name: "Campaign", fill: "#c3ccd8" },
  tint: { fill: "#f1f4f7" },
  caption: { fill: "rgba(0, 0, 0, 0)" },
  work: { name: "Order", fill: "#3b78bd", text: "#fff" },
  nextWork: { name: "Next campaign", fill: "#93bbe6" },
  rough: { name: "Rough pass", fill: "#9aa7b8", pattern: [".", "#3d4857"] },
  done: { name: "Done", fill: "#b6bfca" },
  scrapped: { name: "Scrapped", fill: "#d5dae1", pattern: ["|", "#6b7686"] },
  ...Object.fromEntries(HUES.map((fill, n) => [`hue${n}`, { fill }])),
  setup: { name: "Setup", fill: "#f6c85f", pattern: ["/", "#8a5a00"], slight: true },
  roller: { name: "Roller change", fill: "#c9b3ec", pattern: ["\\", "#4b2a85"], slight: true },
  trial: { name: "Scrap coil or sample", fill: "#d5dae1", pattern: ["+", "#566273"], slight: true },
  lateWork: { fill: "#cf4a32", text: "#fff" },
  late: { name: "Late", fill: "#8f1d0b", flag: true },
  pause: NO_SHIFT,
  breakdown: { name: "Breakdown", fill: "#fde3de", pattern: ["x", "#d9604b"] },
  divider: { fill: "#f6c85f", pattern: ["/", "#8a5a00"], leastPx: 5 },
  chosen: { fill: INK, text: "#fff", leastPx: 5 },
  selected: { fill: "#e9479b", pattern: ["\\", "#ffd6ea"], leastPx: 3 },
  fits: { fill: "#2e9e5b" },
  early: { fill: "#f6c85f", pattern: [".", "#8a5a00"] },
  breaks: { fill: "#fde3de", pattern: ["/", "#cf4a32"] },
  drop: { fill: INK, leastPx: 3 },
  moved: { name: "Moved or new", fill: "#6b3fb5", glyph: "▲" },
  pinned: { name: "Pinned", fill: INK, glyph: "◆" },
};

export const LOOKS = /** @type {Record<LookName, Look>} */ (NAMED_LOOKS);

/**
 * Gives each name a hue, the same in every version that has the same names. `keys` are for the legend, and
 * are left out if there are so many names that hues repeat.
 * @type {(names: string[]) => Hues}
 */
export function hues(names) {
  const sorted = [...new Set(names)].sort();
  const places = new Map(sorted.map((name, n) => [name, n % HUES.length]));
  /** @type {(name: string) => LookName} */
  const lookOf = (name) => `hue${places.get(name) ?? 0}`;
  const listed = sorted.length > HUES.length ? [] : sorted.filter(Boolean);
  return { lookOf, keys: listed.map((name) => [lookOf(name), name]) };
}

/** The lines of each pattern, on a tile of six by six pixels. */
const TILES = {
  "/": "M-1 7L7-1M-1 1L1-1M5 7L7 5",
  "\\": "M-1-1L7 7M5-1L7 1M-1 5L1 7",
  x: "M0 0L6 6M0 6L6 0",
  "-": "M0 2.5H6",
  "|": "M2.5 0V6",
  "+": "M0 2.5H6M2.5 0V6",
  ".": "M2 2.5H4M2 3.5H4",
};
/** @type {Map<Look, CanvasPattern>} */
const patterns = new Map();

/** @type {(look: Look, pen: Pen) => string | CanvasPattern} */
export function paintOf(look, pen) {
  if (look.pattern && !patterns.has(look)) {
    const tile = /** @type {Pen} */ (h("canvas", { width: 6, height: 6 }).getContext("2d"));
    [tile.fillStyle, tile.strokeStyle, tile.lineWidth] = [look.fill, look.pattern[1], 0.7];
    tile.fillRect(0, 0, 6, 6);
    tile.stroke(new Path2D(TILES[look.pattern[0]]));
    patterns.set(look, /** @type {CanvasPattern} */ (pen.createPattern(tile.canvas, "repeat")));
  }
  return patterns.get(look) ?? look.fill;
}

/** @type {(keys: LegendKey[]) => HTMLElement} */
export function legend(keys) {
  const entries = keys.map((key) => {
    const [look, name] = Array.isArray(key) ? key : [key, LOOKS[key].name];
    return h(
      "li",
      null,
      h("span.swatch", { style: swatch(LOOKS[look]), "aria-hidden": "true" }, LOOKS[look].glyph),
      name,
    );
  });
  return h("ul.legend", null, entries);
}

/** @type {(look: Look) => Partial<CSSStyleDeclaration>} */
function swatch({ fill, pattern, flag, glyph }) {
  if (glyph) return { color: fill };
  if (flag) return { background: `linear-gradient(${fill} 25%, #fff 25% 38%, ${LOOKS.lateWork.fill} 38%)` };
  const angles = { "/": [135], "\\": [45], x: [45, 135], "-": [0], "|": [90], "+": [0, 90], ".": [0, 90] };
  const [shape, colour] = pattern ?? [];
  const lines = (shape ? angles[shape] : []).map(
    (angle) => `repeating-linear-gradient(${angle}deg, ${colour} 0 1px, transparent 1px 5px)`,
  );
  return { backgroundColor: fill, backgroundImage: lines.join(", ") };
}
