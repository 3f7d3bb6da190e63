// The console's link to the service, and which plan is on show: that in force, an earlier one, or a preview.
import { MINUTE, number } from "millwise/base/format.js";
import { Plan } from "millwise/base/plan.js";
import { get, newId, post, refusalOf } from "millwise/live/api.js";
import { signOut } from "millwise/live/sign_in.js";
import { causeText } from "millwise/views/overview.js";

const ROLES = ["viewer", "operator", "planner"];
const SILENCE_MS = 8000;
const RETRY_MS = 1000;

/** @type {(ms: number) => Promise<void>} */
export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** @type {(version: number) => Promise<Baseline | null>} */
const baselineOf = (version) => get("baseline", { version }).catch(() => null);

export class Live {
  heardAt = Date.now();
  /** @type {string | null} Why the service is not heard. */
  cutOff = null;
  /** @type {{ tone: Tone, text: string, at: number, action?: string } | null} `action` is an id to undo. */
  notice = null;
  /** @type {Version[]} */
  versions = [];
  /** @type {Plan | null} */
  inForce = null;
  /** @type {OtherPlan | null} */
  other = null;
  /** @type {string | null} */
  loadFault = null;
  /** @type {Load | null} */
  _load = null;
  /** @type {Baseline | null} Of the plan in force. */
  _baseline = null;
  _loading = false;
  _doubtsPlan = false;
  _isUndoing = false;

  // The page sets all of these.
  /** @type {string | null} */
  followed = null;
  /** @type {AppState["follow"]} */
  follow = () => {};
  /** @type {TradeOff | null} */
  tradeOff = null;
  /** @type {AppState["orderActions"]} */
  orderActions = undefined;
  /** @type {AppState["lineActions"]} */
  lineActions = undefined;
  /** @type {AppState["equipChart"]} */
  equipChart = undefined;
  /** @type {AppState["equipRow"]} */
  equipRow = undefined;
  needsPlan = () => true;
  onStatus = () => {};
  onPlan = () => {};

  /** @param {Status} status */
  constructor(status) {
    this.status = status;
  }

  get plan() {
    return this.other?.plan ?? this.inForce;
  }

  get isEarlier() {
    return this.other !== null && !this.other.preview;
  }

  get now() {
    const shown = this.other?.plan.now ?? 0;
    return this.isEarlier ? shown : Math.max(this.status.now, shown);
  }

  get frozenUntil() {
    return this.now + this.status.frozen_min * MINUTE;
  }

  get load() {
    return this.other ? null : this._load;
  }

  /** The figures against which those on show are set. */
  get before() {
    if (this.other?.preview) return this.inForce && { kpis: this.inForce.kpis, name: "the plan in force" };
    const { before, event } = this._shownBaseline ?? {};
    if (!before || before.version === this.plan?.version) return null;
    const name = `version ${before.version}${event ? `, before “${causeText(event.cause)}”` : ""}`;
    return { kpis: before.kpis, name };
  }

  /** The last event that mattered, if the version on show is a later one. */
  get lastEvent() {
    const event = this._shownBaseline?.event;
    if (!event || event.version === this.plan?.version) return undefined;
    return { cause: event.cause, show: () => this.attempt(() => this.showVersion(event.version)) };
  }

  get _shownBaseline() {
    return this.other ? this.other.baseline : this._baseline;
  }

  /** @type {(role: Role) => boolean} */
  may(role) {
    return ROLES.indexOf(this.status.role) >= ROLES.indexOf(role);
  }

  /** Each answer comes at once for a new version, and otherwise after a heartbeat. */
  async listen() {
    for (;;) {
      try {
        this.status = await get("status", this.cutOff ? {} : { after: this.status.version }, SILENCE_MS);
        if (this.cutOff) this._doubtsPlan = true; // a restored service gives its version numbers out anew
        [this.heardAt, this.cutOff] = [Date.now(), null];
        this.catchUp();
      } catch (error) {
        const refusal = refusalOf(error);
        if (refusal.status === 401) return signOut();
        this.cutOff = refusal.message;
      }
      this.onStatus();
      await pause(this.cutOff ? RETRY_MS : 100);
    }
  }

  /** Loads the newest plan, skipping any between. It then waits as long again, to spare the service. */
  async catchUp() {
    const isBehind = () =>
      this.status.version > 0 && (this._doubtsPlan || this.status.version !== this.inForce?.version);
    if (this._loading || document.hidden || !this.needsPlan() || !isBehind()) return;
    this._loading = true;
    const [began, { version }] = [performance.now(), this.status];
    try {
      const [source, load, versions] = await Promise.all([
        get("plan"),
        get("load").catch(() => null),
        get("versions").catch(() => []),
      ]);
      this._baseline = await baselineOf(source.version);
      this.inForce = new Plan(source);
      this._load = load;
      this.versions = versions;
      this._doubtsPlan = false;
      this.loadFault = null;
    } catch (error) {
      this.loadFault = refusalOf(error).message;
    }
    this.onPlan();
    await pause(performance.now() - began);
    this._loading = false;
    if (this.status.version !== version) this.catchUp();
  }

  /** The load looks ahead from now, so it ages even while the plan stays. */
  async followClock() {
    if (this.needsPlan() && !document.hidden) this._load = await get("load").catch(() => null);
    this.onPlan();
  }

  /** @type {(version: number) => Promise<void>} */
  async showVersion(version) {
    if (version === this.status.version) return this._show(null);
    const [source, baseline] = await Promise.all([get("plan", { version }), baselineOf(version)]);
    this._show({ plan: new Plan(source), baseline });
  }

  /** @type {(ask: () => Promise<PlanFigures>) => Promise<void>} */
  async showPreview(ask) {
    await this.showFound(await ask(), ask);
  }

  /** @type {(preview: PlanFigures, ask?: OtherPlan["ask"]) => Promise<void>} */
  async showFound(preview, ask) {
    this._show({ plan: new Plan(await get("plan", { preview: preview.id ?? "" })), preview, ask });
  }

  showInForce() {
    this._show(null);
  }

  /** @type {(other: OtherPlan | null) => void} */
  _show(other) {
    [this.other, this.notice] = [other, null];
    this.onPlan();
  }

  async adopt() {
    const receipt = await post("adopt", { preview: this.other?.preview?.id });
    if (this.tradeOff) this.tradeOff.plans = [];
    this.showInForce();
    this._tellEffect("good", `Adopted as version ${receipt.version}.`, receipt);
  }

  /** @type {(order: string) => Promise<Explanation | null>} */
  async explain(order) {
    if (this.isEarlier) return null;
    const preview = this.other?.preview?.id;
    return get("why", { order, ...(preview && { preview }) }).catch(() => null);
  }

  /**
   * Tells the user what came of an event that was stored.
   * @type {(what: string, receipt: Receipt) => void}
   */
  acknowledge(what, receipt) {
    const { version, set_aside: reason } = receipt;
    /** @type {(tone: Tone, text: string) => void} */
    const tell = (tone, text) => this._tellEffect(tone, `${what}: ${text}`, receipt);
    if (reason) this.tell("bad", `${what}: stored, but without effect. ${reason}`);
    else if (receipt.no_effect) tell("warn", "stored.");
    else if (version) tell("good", `in the plan from version ${version}.`);
    else tell("warn", "stored. The plan will follow when the service can plan again.");
  }

  /**
   * A book's counts stay until they are dismissed, as a warning does.
   * @type {(tone: Tone, text: string, receipt: Receipt) => void}
   */
  _tellEffect(tone, text, { no_effect: reason, book, event_id: id }) {
    const counts = Object.entries(book ?? {}).map(([name, count]) => `${number(count)} ${name}`);
    if (reason) this.tell("warn", `${text} It changed nothing: ${reason}.`);
    else if (book) this.tell(tone === "good" ? "info" : tone, `${text} Orders: ${counts.join(", ")}.`, id);
    else this.tell(tone, text, id);
  }

  /**
   * Takes back an event, what led to a version, or else the caller's last action.
   * @type {(action?: { event?: string, version?: number }) => Promise<void>}
   */
  async undo(action = {}) {
    if (this._isUndoing) return;
    this._isUndoing = true; // a double click must not undo two actions
    await this.attempt(async () => {
      const { text } = await post("undo", { id: newId(), ...action });
      this.tell("good", `Undone: ${text}.`);
    });
    this._isUndoing = false;
  }

  /** @type {(tone: Tone, text: string, action?: string) => void} */
  tell(tone, text, action) {
    this.notice = { tone, text, at: Date.now(), action };
    this.onStatus();
  }

  dismiss() {
    this.notice = null;
    this.onStatus();
  }

  /** @type {(work: () => unknown) => Promise<void>} */
  async attempt(work) {
    try {
      await work();
    } catch (error) {
      this.tell("bad", refusalOf(error).message);
    }
  }
}
