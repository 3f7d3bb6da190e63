// The routes that the console calls, and their answers: console/reading.py and console/acting.py.

type Role = "viewer" | "operator" | "planner";

interface Status {
  caller: string;
  role: Role;
  plant: Plant;
  frozen_min: number;
  require_reports: boolean;
  now: number;
  manual_clock: boolean;
  version: number;
  stale: boolean;
  agents_down: string[];
  store_fault: string | null;
  backlog: number;
  improving: boolean;
}

interface Version {
  version: number;
  published_at: number;
  now: number;
  cause: Cause;
  kpis: Kpis;
}

/** The last event that mattered, and the version before it. */
interface Baseline {
  before: Version;
  event: Version | null;
}

interface Load {
  lines: { line: string; load: number }[];
  bottleneck: string | null;
}

interface Reason {
  kind?: string;
  minutes: number;
  text: string;
}

interface Explanation {
  summary?: string;
  reasons: Reason[];
}

type LineOperation = OperationEntry & { cells: Cells; late_min: number };

interface LineWork {
  stage: string;
  operations: LineOperation[];
  activities: Activity[];
  stops: StopEntry[];
  held: string[];
  /** If it was asked for: the unreported work of the line and its sisters. */
  whole?: LineOperation[];
}

/** A plan as the trade-off lists it. One that the service holds has an `id`. */
interface PlanFigures {
  id?: string;
  kpis: Kpis;
  reports: Record<string, Pick<StageReport, "figures">>;
}

interface Receipt {
  version?: number;
  set_aside?: string;
  no_effect?: string;
  book?: Record<string, number>;
}

interface EarliestEnd {
  end: number;
  added_cost: number;
  displaced: number;
  become_late: number;
  first_late: string[];
}

interface Fault {
  message: string;
  field?: string;
  file?: string;
  row?: number;
}

interface PlantEvent {
  id: string;
  kind: string;
  fields?: Record<string, string>;
  [name: string]: unknown;
}

/** An event that has no id yet. */
type Unsent = { kind: string; [name: string]: unknown };

type Query = Record<string, string | number>;

interface GetAnswers {
  status: Status;
  plan: PlanDocument;
  versions: Version[];
  baseline: Baseline | null;
  why: Explanation;
  load: Load;
  line: LineWork;
  file: Blob;
}

interface PostAnswers {
  event: Receipt;
  /** With `preview` in the query, the figures. */
  book: Receipt | PlanFigures;
  "what-if": PlanFigures;
  promise: EarliestEnd;
  "trade-off": PlanFigures[];
  adopt: Receipt;
}
