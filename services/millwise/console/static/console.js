// The live console.
import { post } from "./api.js";
import { banners, corner } from "./banners.js";
import { fill } from "./dom.js";
import { orderActions } from "./event_forms.js";
import { historyView } from "./history.js";
import { Live } from "./live.js";
import { operatorView } from "./operator.js";
import { plannerView } from "./planner.js";
import { planTabs, Shell } from "./shell.js";
import { signedIn } from "./sign_in.js";
import { useZone } from "./time.js";

const REDRAW_CLOCK_MS = 30_000;

const app = new Live(await signedIn());
const { plant } = app.status;
useZone(plant.timezone);
app.orderActions = (order) => orderActions(app, order);
if (app.may("planner")) app.tradeOff = tradeOff();

const tabs = [
  ...planTabs(plant.stages),
  { path: "line", name: "Operator", view: operatorView, alone: true, apart: true },
  ...(app.may("planner") ? [{ path: "planner", name: "Planner", view: plannerView }] : []),
  { path: "history", name: "History", view: historyView },
];
const shell = new Shell(app, plant, tabs, () => {
  showStatus();
  app.catchUp();
});
let drawnAt = app.status.now;

function showStatus() {
  fill(shell.corner, corner(app));
  fill(shell.banners, banners(app, !shell.tab.alone));
}

app.needsPlan = () => !shell.tab.alone;
app.onPlan = () => {
  drawnAt = app.status.now;
  showStatus();
  shell.update();
};
app.onStatus = () => {
  // A service that was restarted with another plant file needs other tabs.
  if (JSON.stringify(app.status.plant) !== JSON.stringify(plant)) location.reload();
  showStatus();
  const clockMoved = Math.abs(app.status.now - drawnAt) > REDRAW_CLOCK_MS; // a retraction can put it back
  if (shell.tab.alone) shell.update();
  else if (app.status.version === app.inForce?.version && clockMoved) {
    drawnAt = app.status.now;
    app.followClock();
  }
};
document.addEventListener("visibilitychange", () => app.catchUp());
showStatus();
app.catchUp();
app.listen();

function tradeOff() {
  return {
    plans: [],
    currentName: "In force",
    get current() {
      return app.inForce;
    },
    get picked() {
      return app.other?.preview;
    },
    pick: (plan) =>
      plan === app.inForce ? app.showInForce() : app.attempt(() => app.showPreview(null, plan)),
    async search() {
      const state = app.tradeOff;
      if (state.searching) return;
      state.searching = true;
      app.showInForce();
      await app.attempt(async () => (state.plans = await post("trade-off")));
      state.searching = false;
      app.onPlan();
    },
  };
}
