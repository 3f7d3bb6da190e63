// What the console says above every view: whether it is live, and whether the plan on show is that in force.
import { button, h, tag } from "millwise/base/dom.js";
import { counted, signed } from "millwise/base/format.js";
import { clock, moment } from "millwise/base/time.js";
import { isOvertaken, token } from "millwise/live/api.js";
import { signOut } from "millwise/live/sign_in.js";
import { causeText } from "millwise/views/overview.js";

const NOTICE_MS = 10_000;

/** @type {(app: Live) => Child} */
export function corner(app) {
  const { status, cutOff } = app;
  const activity = status.backlog
    ? `${counted(status.backlog, "event")} waiting`
    : status.improving && "Improving";
  /** @type {[string, Tone]} */
  const [state, tone] = cutOff
    ? ["✕ Cut off", "bad"]
    : status.stale
      ? ["! Stale", "warn"]
      : ["● Live", "good"];
  return [
    !cutOff && !status.stale && activity && h("span", null, `${activity}…`),
    h("span", { id: "state" }, tag(state, tone), status.version > 0 && ` Version ${status.version}`),
    h(
      "span",
      { id: "clock" },
      h("strong", null, moment(status.now)),
      ` ${status.plant.timezone}`,
      status.manual_clock && " (manual clock)",
    ),
    status.caller !== "local" && h("span", null, `${status.caller} (${status.role})`),
    token() && button("Sign out", signOut),
  ];
}

/** @type {(app: Live, showsPlan: boolean) => Child} */
export function banners(app, showsPlan) {
  const { notice, other, plan } = app;
  const isFresh = notice && (notice.tone !== "good" || Date.now() < notice.at + NOTICE_MS);
  return [
    h(
      "div.lasting",
      null,
      trouble(app),
      showsPlan && other && (other.preview ? previewBanner(app, other) : earlierBanner(app, other.plan)),
    ),
    isFresh &&
      banner(
        notice.tone,
        null,
        notice.text,
        notice.action && button("Undo", () => app.undo({ event: app.notice?.action })),
        button("Dismiss", () => app.dismiss()),
      ),
    showsPlan &&
      plan &&
      plan.warnings.length > 0 &&
      banner("warn", "Warning", plan.warnings.slice(0, 3).join("; ")),
  ];
}

/** @type {(tone: Tone, title: string | null, text: string, ...actions: Child[]) => HTMLElement} */
function banner(tone, title, text, ...actions) {
  return h(
    "div",
    { class: `banner ${tone}` },
    title && h("strong", null, title),
    h("span", null, text),
    actions,
  );
}

/** @type {(app: Live) => Child} */
function trouble({ status, cutOff, heardAt, loadFault }) {
  if (cutOff)
    return banner(
      "bad",
      "Cut off",
      `${cutOff} Last heard at ${clock(heardAt)}; what you see may be out of date.`,
    );
  if (!status.version) return banner("info", "Starting", "The first plan is being made.");
  if (status.store_fault)
    return banner("warn", "Stale", `The store has failed (${status.store_fault}). New events are refused.`);
  if (status.stale) {
    const who = status.agents_down.length
      ? `No agent runs for ${status.agents_down.join(", ")}.`
      : "The agents are starting.";
    return banner("warn", "Stale", `${who} Events are stored, and the plan will follow.`);
  }
  return loadFault && banner("warn", "Out of date", `The newest plan could not be loaded. ${loadFault}`);
}

/** @type {(app: Live, plan: Plan) => HTMLElement} */
function earlierBanner(app, { version, cause }) {
  const text = `${causeText(cause)}. It is shown with today's order book.`;
  return banner(
    "info",
    `Earlier version ${version}`,
    text,
    button("Back to the plan in force", () => app.showInForce()),
  );
}

/** @type {(app: Live, other: OtherPlan) => HTMLElement} */
function previewBanner(app, other) {
  const { plan } = other;
  const inForce = app.inForce ?? plan;
  /** @type {(name: "cost" | "late_orders") => string} */
  const by = (name) => signed(plan.kpis[name] - inForce.kpis[name]);
  const effect = `cost ${by("cost")} · late orders ${by("late_orders")} · ${counted(plan.kpis.moved_orders, "order")} moved`;
  // A banner that looks the same is not redrawn, so these read the preview when they are pressed.
  const again = () => {
    app.tell("info", "Working…");
    return app.other?.ask ? app.showPreview(app.other.ask) : app.tradeOff?.search?.();
  };
  const adopt = async () => {
    try {
      await app.adopt();
    } catch (error) {
      if (app.other) app.other.isOvertaken = isOvertaken(error);
      throw error;
    }
  };
  const [name, action] = other.isOvertaken ? ["Ask again", again] : ["Adopt", adopt];
  return banner(
    "info",
    "Preview, not in force",
    `${plan.cause.text} · ${effect}`,
    button(name, () => app.attempt(action), { class: "primary" }),
    button("Discard", () => app.showInForce()),
  );
}
