// What a planner's own changes are made of, and the routes that serve them: console/by_hand.py.

/** A place in a line's sequence: behind this operation or, without one, before all that has not begun. */
interface Slot {
  line: string;
  after?: Operation;
}

/** What the service says of a slot, for the work that is being moved. */
interface SlotVerdict {
  line: string;
  after: string | null;
  after_number: number;
  broken_rule: string;
  is_early: boolean;
}

interface BookReview {
  orders: number;
  counts: Record<"added" | "changed" | "cancelled", number>;
  cancelled: string[];
  overwritten: { order: string; text: string }[];
  is_large: boolean;
  notes: string[];
}

interface VersionComparison {
  first: Kpis;
  second: Kpis;
  changes: Change[];
  become_late: string[];
  become_on_time: string[];
}

type Selected = import("millwise/by_hand/selection.js").Selected;
type Verdicts = import("millwise/by_hand/verdicts.js").Verdicts;

interface GetAnswers {
  comparison: VersionComparison;
}

interface PostAnswers {
  move: PlanFigures;
  places: SlotVerdict[];
  "running-order": PlanFigures;
  "book-review": BookReview;
  undo: Receipt & { text: string };
  "go-back": PlanFigures;
}

interface PlanFigures {
  warnings?: string[];
  /** The figures of the version that a preview was made from. */
  before?: Kpis;
}

interface Receipt {
  event_id: string;
}

interface EarliestEnd {
  preview: PlanFigures;
}
