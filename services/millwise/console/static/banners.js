// What the console says above every view: whether it is live, and whether the plan on show is that in force.
import { token } from "./api.js";
import { button, h, tag } from "./dom.js";
import { causeText } from "./overview.js";
import { signOut } from "./sign_in.js";
import { clock, moment } from "./time.js";
import { counted, signed } from "./words.js";

const NOTICE_MS = 10_000;

export function corner(app) {
  const { status, cutOff } = app;
  const activity = status.backlog
    ? `${counted(status.backlog, "event")} waiting`
    : status.improving && "Improving";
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

export function banners(app, showsPlan) {
  const { notice } = app;
  const isFresh = notice && (notice.tone !== "good" || Date.now() < notice.at + NOTICE_MS);
  return [
    trouble(app),
    showsPlan && app.other && (app.other.preview ? previewBanner(app) : earlierBanner(app)),
    isFresh &&
      banner(
        notice.tone,
        null,
        notice.text,
        button("Dismiss", () => app.tell()),
      ),
    showsPlan &&
      app.plan?.warnings.length > 0 &&
      banner("warn", "Warning", app.plan.warnings.slice(0, 3).join("; ")),
  ];
}

function banner(tone, title, text, ...actions) {
  return h(
    "div",
    { class: `banner ${tone}` },
    title && h("strong", null, title),
    h("span", null, text),
    actions,
  );
}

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

function earlierBanner(app) {
  const { version, cause } = app.plan;
  const text = `${causeText(cause)}. It is shown with today's order book.`;
  return banner(
    "info",
    `Earlier version ${version}`,
    text,
    button("Back to the plan in force", () => app.showInForce()),
  );
}

function previewBanner(app) {
  const { plan, other, inForce } = app;
  const by = (name) => signed(plan.kpis[name] - inForce.kpis[name]);
  const effect = `cost ${by("cost")} · late orders ${by("late_orders")} · ${counted(plan.kpis.moved_orders, "order")} moved`;
  const again = () => {
    app.tell("info", "Working…");
    return app.other.ask ? app.showPreview(app.other.ask) : app.tradeOff.search();
  };
  const adopt = async () => {
    try {
      await app.adopt();
    } catch (refusal) {
      if (app.other) app.other.isOvertaken = [404, 409].includes(refusal.status);
      throw refusal;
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
