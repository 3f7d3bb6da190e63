// The console's link to the service, and which plan is on show: that in force, an earlier one, or a preview.
import { get, post } from "./api.js";
import { Plan } from "./plan.js";
import { signOut } from "./sign_in.js";
import { MINUTE, number } from "./words.js";

const ROLES = ["viewer", "operator", "planner"];
const SILENCE_MS = 8000;
const RETRY_MS = 1000;

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export class Live {
  constructor(status) {
    Object.assign(this, {
      status,
      heardAt: Date.now(),
      cutOff: null,
      notice: null,
      versions: [],
      tradeOff: null,
    });
    Object.assign(this, {
      inForce: null,
      other: null,
      loadFault: null,
      _load: null,
      _loading: false,
      _doubtsPlan: false,
    });
    /** Set by the page: whether its view needs the plan, and what to redraw. */
    Object.assign(this, { needsPlan: () => true, onStatus() {}, onPlan() {} });
  }

  get plan() {
    return this.other?.plan ?? this.inForce;
  }

  get isEarlier() {
    return Boolean(this.other) && !this.other.preview;
  }

  get now() {
    return this.isEarlier ? this.plan.now : Math.max(this.status.now, this.other?.plan.now ?? 0);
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
    const earlier = this.versions.find((its) => its.version === this.plan.version - 1);
    return earlier && { kpis: earlier.kpis, name: `version ${earlier.version}` };
  }

  /** The version that the present run of improvements began from. */
  get lastEvent() {
    const found = this.versions.find(
      (its) => its.version < this.plan.version && its.cause.kind !== "improvement",
    );
    return found && { cause: found.cause, show: () => this.attempt(() => this.showVersion(found.version)) };
  }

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
      } catch (refusal) {
        if (refusal.status === 401) return signOut();
        this.cutOff = refusal.message;
      }
      this.onStatus();
      await pause(this.cutOff ? RETRY_MS : 100);
    }
  }

  /** Loads the newest plan, skipping any in between. It then rests as long as that took, to spare the service. */
  async catchUp() {
    const isBehind = () =>
      this.status.version > 0 && (this._doubtsPlan || this.status.version !== this.inForce?.version);
    if (this._loading || document.hidden || !this.needsPlan() || !isBehind()) return;
    this._loading = true;
    const [began, { version }] = [performance.now(), this.status];
    try {
      const spared = (path) => get(path).catch(() => null);
      const [source, load, versions] = await Promise.all([get("plan"), spared("load"), spared("versions")]);
      Object.assign(this, {
        inForce: new Plan(source),
        _load: load,
        versions: versions ?? [],
        _doubtsPlan: false,
      });
      this.loadFault = null;
    } catch (refusal) {
      this.loadFault = refusal.message;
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

  async showVersion(version) {
    this._show(version === this.status.version ? null : { plan: new Plan(await get("plan", { version })) });
  }

  /** `ask` gives a preview, and is kept for when events overtake it. */
  async showPreview(ask, preview = null) {
    preview ??= await ask();
    this._show({ plan: new Plan(await get("plan", { preview: preview.id })), preview, ask });
  }

  showInForce() {
    this._show(null);
  }

  _show(other) {
    [this.other, this.notice] = [other, null];
    this.onPlan();
  }

  async adopt() {
    const receipt = await post("adopt", { preview: this.other.preview.id });
    if (this.tradeOff) this.tradeOff.plans = [];
    this.showInForce();
    this._tellEffect("good", `Adopted as version ${receipt.version}.`, receipt);
  }

  async explain(order) {
    if (this.isEarlier) return null;
    return get("why", { order, ...(this.other && { preview: this.other.preview.id }) }).catch(() => null);
  }

  /** Tells the user what came of an event that was stored. */
  acknowledge(what, receipt) {
    const { version, set_aside: reason } = receipt;
    const tell = (tone, text) => this._tellEffect(tone, `${what}: ${text}`, receipt);
    if (reason) this.tell("bad", `${what}: stored, but without effect. ${reason}`);
    else if (receipt.no_effect) tell("warn", "stored.");
    else if (version) tell("good", `in the plan from version ${version}.`);
    else tell("warn", "stored. The plan will follow when the service can plan again.");
  }

  /** A book's counts stay until they are dismissed, as a warning does. */
  _tellEffect(tone, text, { no_effect: reason, book }) {
    const counts = Object.entries(book ?? {}).map(([name, count]) => `${number(count)} ${name}`);
    if (reason) this.tell("warn", `${text} It changed nothing: ${reason}.`);
    else if (book) this.tell(tone === "good" ? "info" : tone, `${text} Orders: ${counts.join(", ")}.`);
    else this.tell(tone, text);
  }

  tell(tone, text) {
    this.notice = text ? { tone, text, at: Date.now() } : null;
    this.onStatus();
  }

  async attempt(work) {
    try {
      await work();
    } catch (refusal) {
      this.tell("bad", refusal.message);
    }
  }
}
