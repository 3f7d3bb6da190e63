// A plan's JSON, as files/plans/plan_json.py and console/documents.py write it.

/** A time: ISO 8601 in a plan file, and Unix milliseconds from the service. */
type Stamp = string | number;

/** In Unix milliseconds, or in positions along a sequence. */
interface Period {
  start: number;
  end: number;
}

type Stamped<T extends Period> = Omit<T, keyof Period> & { start: Stamp; end: Stamp };

interface Stage {
  name: string;
  kind: string;
  lines: string[];
  /** The columns of the order book that it reads, with their types. */
  columns: Record<string, string>;
}

interface Plant {
  name: string;
  timezone: string;
  stages: Stage[];
}

interface Kpis {
  cost: number;
  tardiness_h: number;
  late_orders: number;
  moved_orders: number;
  stage_cost: Record<string, number>;
  gap?: number;
}

interface Cause {
  kind: string;
  text: string;
}

interface Change {
  order: string;
  stage: string;
  kind: "added" | "removed" | "line" | "campaign" | "sequence" | "time";
  shift_min: number;
}

/** A stage adds keys of its own. Those that some view draws are listed at the end. */
interface OperationEntry extends Period {
  order: string;
  stage: string;
  line: string;
  campaign?: string;
  number?: number;
  paused_min?: number;
  reported?: "started" | "finished";
  scrapped?: boolean;
  order_ready?: Stamp;

  step?: string;
  group?: number;
  heat?: number;
  temperature_c?: number;
  speed_m_per_min?: number;
  tanks?: Record<string, number>;
}

interface Activity extends Period {
  stage: string;
  line: string;
  kind: string;
  order?: string;

  coater?: string;
  tank?: number;
  colour?: string;
}

interface StopEntry extends Period {
  line: string;
  kind: "shift" | "maintenance" | "slowdown" | "breakdown";
  factor?: number;
  estimated?: boolean;
  reason?: string;
}

/** The gap that a line restarts after. */
interface RestartEntry extends Period {
  line: string;
}

interface YardEntry {
  stage: string;
  capacity_t: number;
  stock: { from: Stamp; stock_t: number }[];
}

interface CustomerOrderEntry {
  id: string;
  pieces: string[];
  unplanned: number;
  due: Stamp | null;
  end: Stamp | null;
  late_min: number;
}

interface CampaignEntry {
  line: string;
  campaign: string;
}

interface StageReport {
  cost: number;
  figures: Record<string, number>;
  campaigns: CampaignEntry[];
}

interface OrderEntry {
  id: string;
  route: string[];
  due: Stamp | null;
  priority: number;
  fields: Cells;
  derived?: Cells;
}

/** A row of the order book, in plain spelling. */
type Cells = Record<string, string>;

/** Without a line it is of the whole plant, and without a day of all days. */
interface OutputEntry {
  line: string | null;
  day: string | null;
  orders: number;
  weight_t: number;
  unweighed: number;
  late: number;
  on_time_share: number | null;
}

interface Standing {
  standing: string;
  delayed_until: number | null;
  pins: { stage: string; number: number }[];
}

interface PlanDocument {
  version: number;
  now: Stamp;
  plant: Plant;
  cause: Cause;
  kpis: Kpis;
  warnings: string[];
  unplanned: { order: string; reason: string }[];
  reports: Record<string, StageReport>;
  changes: Change[];
  operations: Stamped<OperationEntry>[];
  activities: Stamped<Activity>[];
  stops?: Stamped<StopEntry>[];
  orders?: OrderEntry[];
  cancelled?: OrderEntry[];
  output?: OutputEntry[];
  restarts?: Stamped<RestartEntry>[];
  yards?: YardEntry[];
  customer_orders?: CustomerOrderEntry[];
  standings?: (Standing & { order: string })[];
  alternatives?: PlanDocument[];
}
