// What views are made of, and the state that they read.

/** Content of an element. Whatever is falsy, and `true`, is left out. */
type Child = Node | string | number | boolean | null | undefined | Child[];

type Attributes = Record<
  string,
  string | number | boolean | null | undefined | Partial<CSSStyleDeclaration> | ((event: never) => unknown)
>;

/** The element that a selector such as "div.stack" makes. */
type ElementOf<Selector> = Selector extends `${infer Tag}.${string}`
  ? ElementOf<Tag>
  : HTMLElementTagNameMap[Selector & keyof HTMLElementTagNameMap];

/** A heading that ends in "#" is of numbers. */
type Column<T> = [heading: string, cell: (row: T) => Child];

/** A column of a list that can be chosen, searched, filtered and sorted. */
interface Field<T> {
  id: string;
  name: string;
  /** What it is sorted by, and shown as unless there is a `text`. */
  value: (row: T) => string | number | null | undefined;
  text?: (row: T) => string;
  /** Shown in place of the text. */
  cell?: (row: T) => Child;
  isNumber?: boolean;
  /** It is always shown, or only once it is chosen. */
  isFixed?: boolean;
  isOptional?: boolean;
}

interface Sorting {
  id: string;
  isDescending: boolean;
}

type ListControls<T extends object> = import("millwise/lists/controls.js").ListControls<T>;

/** A name and a value. One without a value is left out. */
type Fact = [name: string, value: string | number | false | null | undefined];

type Tone = "good" | "info" | "warn" | "bad";

type Plan = import("millwise/base/plan.js").Plan;

interface Operation extends OperationEntry {
  of: Order;
  /** Whether a gap between shifts is drawn over it. */
  hasPause?: boolean;
}

interface Stop extends StopEntry {
  isPause?: boolean;
}

type Campaign = CampaignEntry & Period & { operations: Operation[] };

interface Due {
  due: number | null;
  /** Whether it was given as a date without a time. */
  isDueByDay?: boolean;
}

interface Order extends Partial<Standing>, Due {
  id: string;
  route: string[];
  priority?: number;
  /** As they were given. `cells` also has those that the plant derives. */
  fields: Cells;
  cells: Cells;
  operations: Operation[];
  changes: Change[];
  pins: Standing["pins"];
  end?: number;
  /** In milliseconds; 0 if it is on time. */
  late: number;
  /** The reason, if it is not planned. */
  unplanned?: string;
}

/** The figures with which those on show are compared, and the name of their plan. */
interface Comparison {
  kpis: Kpis;
  name: string;
}

interface TradeOff {
  plans: PlanFigures[];
  current: PlanFigures;
  currentName: string;
  picked: PlanFigures | null;
  pick: (plan: PlanFigures) => void;
  search?: () => Promise<void>;
  searching?: boolean;
}

/** The state of the console or of a report. A report lacks most that is optional. */
interface AppState {
  /** The plan on show, once it is loaded. */
  plan: Plan | null;
  now: number;
  frozenUntil: number;
  /** An order's id. The shell sets it, and replaces `follow`. */
  followed: string | null;
  follow: (id: string | null) => void;
  before?: Comparison | null;
  tradeOff?: TradeOff | null;
  load?: Load | null;
  /** Whether the plan on show is an earlier version. */
  isEarlier?: boolean;
  /** The last event that mattered, if the version on show is a later one. */
  lastEvent?: { cause: Cause; show: () => void };
  explain?: (order: string) => Promise<Explanation | null>;
  orderActions?: (order: Order) => Child;
  /** Lists a campaign's orders beneath an element. The shell sets it. */
  listCampaign?: (campaign: CampaignEntry, beneath: HTMLElement) => void;
  lineActions?: (line: string) => Child;
  /** Is called with each new chart of lanes. */
  equipChart?: (chart: Lanes) => void;
  /** Is called with each new row of a programme. A heading has all the operations beneath it. */
  equipRow?: (row: HTMLElement, operations: Operation[]) => void;
}

/** As views see it, which are made only once there is a plan. */
type App = AppState & { plan: Plan };

/** An earlier version on show, or else a preview. `ask` makes the preview anew after later events. */
interface OtherPlan {
  plan: Plan;
  baseline?: Baseline | null;
  preview?: PlanFigures;
  ask?: () => Promise<PlanFigures>;
  isOvertaken?: boolean;
}

/** Work that gives a node shows it and keeps the dialog open. */
type DialogAction = [name: string, work: () => unknown];

type Live = import("millwise/live/live.js").Live;

type LiveApp = Live & { plan: Plan };

interface View {
  node: HTMLElement;
  update: () => void;
  close?: () => void;
}

interface Tab<State extends AppState = AppState> {
  path: string;
  name: string;
  /** `argument` is the rest of the address. */
  view: (app: State & { plan: Plan }, argument: string) => View;
  stage?: Stage;
  /** It reads no plan, and has neither figures nor a followed order. */
  alone?: boolean;
  /** Its link stands apart from those before it. */
  apart?: boolean;
}
