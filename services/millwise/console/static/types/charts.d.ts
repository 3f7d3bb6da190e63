// What a view hands to a chart of lanes, and what the chart makes of it.

/** A key of `LOOKS`. */
type LookName = keyof typeof import("millwise/charts/looks.js").NAMED_LOOKS | `hue${number}`;

interface Look {
  name?: string;
  fill: string;
  text?: string;
  /** A pattern and its colour. */
  pattern?: [shape: "/" | "\\" | "x" | "-" | "|" | "+" | ".", colour: string];
  /** Makes a marker in place of a bar. */
  glyph?: "▲" | "◆";
  flag?: boolean;
  /** A bar is widened until it can be seen, but a slight one is left out: setups would hide the work. */
  slight?: boolean;
  leastPx?: number;
}

/** A look, or a look and what it means here. */
type LegendKey = LookName | [look: LookName, meaning: string];

interface Hues {
  lookOf: (name: string) => LookName;
  keys: LegendKey[];
}

type Tip = [title: string, facts: Fact[]];

/** `low` and `high` are shares of the row's height. */
interface Span extends Period {
  look: LookName;
  low: number;
  high: number;
  /** Of a list, the first text that fits is shown. */
  label?: string | string[] | null;
  /** Lets the span be pointed at. */
  tip?: () => Tip;
  /** A click follows this order, lists this campaign, and calls `open`. */
  order?: Order;
  campaign?: CampaignEntry;
  open?: () => void;
  op?: Operation;
  /** The operations of a furnace load. */
  members?: Operation[];
}

type WorkSpan = Span & { op: Operation; order: Order };

interface Tick {
  level: number;
  text: string;
}

interface Scale {
  level: (value: number) => number;
  ticks: Tick[];
}

interface Row {
  label: string;
  /** The line whose work it shows. */
  line?: string;
  /** In pixels. */
  height: number;
  /** Each is sorted by start. */
  tracks: Span[][];
  /** Begins a group of rows, and perhaps names it. */
  group?: string | boolean;
  note?: Child;
  ticks?: Tick[];
  /** Joined into one line. */
  steps?: (Period & { level: number })[];
}

type Interval = [since: number, until: number];

interface Picture {
  rows: Row[];
  keys: LegendKey[];
  extent: Interval;
  /** The range on which it opens. */
  home: Interval;
  now: number;
  frozenUntil: number;
  /** Joins the operations of the order that is followed. */
  showsRoute?: boolean;
}

type PlacedRow = Row & { top: number };

type PlacedPicture = Omit<Picture, "rows"> & { rows: PlacedRow[]; bottom: number; byPosition: boolean };

interface SpanInRow {
  row: PlacedRow;
  span: Span;
}

/** A span as it is painted. A `narrow` one may stand for several. */
type Bar = Span & { row: PlacedRow; narrow?: boolean };

/** What lies under a pointer. `at` is a time, or a position in a chart along a sequence. */
interface Place {
  at: number;
  row?: PlacedRow;
  span?: Span;
}

/** Escape cancels a drag. */
interface Drag {
  move: (place: Place, event: PointerEvent) => void;
  drop?: (place: Place, event: PointerEvent) => void;
  cancel?: () => void;
}

/** The visible range, the length of a pixel on the axis, the width in pixels, and the screen's dots to a pixel. */
interface Viewport {
  since: number;
  until: number;
  unit: number;
  width: number;
  density: number;
}

type Pen = CanvasRenderingContext2D;

type Trace = Partial<Plotly.PlotData>;

/** Plotly adds these to an element when it first draws there. */
type PlotNode = HTMLElement & Partial<Pick<Plotly.PlotlyHTMLElement, "on">>;

type Lanes = import("millwise/charts/lanes.js").Lanes;
