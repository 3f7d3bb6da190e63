// The live console.
import { fill } from "millwise/base/dom.js";
import { useZone } from "millwise/base/time.js";
import { allowMoves } from "millwise/by_hand/equipping.js";
import { post } from "millwise/live/api.js";
import { banners, corner } from "millwise/live/banners.js";
import { orderActions } from "millwise/live/event_forms.js";
import { historyView } from "millwise/live/history.js";
import { Live } from "millwise/live/live.js";
import { operatorView } from "millwise/live/operator.js";
import { plannerView } from "millwise/live/planner.js";
import { signedIn } from "millwise/live/sign_in.js";
import { planTabs, Shell } from "millwise/views/shell.js";

const REDRAW_CLOCK_MS = 30_000;

const app = new Live(await signedIn());
const { plant } = app.status;
useZone(plant.timezone);
app.orderActions = (order) => orderActions(app, order);
const tradeOff = liveTradeOff();
if (app.may("planner")) {
  app.tradeOff = tradeOff;
  allowMoves(app);
}

/** @type {Tab<Live>} */
const plannerTab = { path: "planner", name: "Planner", view: (app) => plannerView(app, tradeOff) };
/** @type {Tab<Live>[]} */
const tabs = [
  ...planTabs(plant.stages),
  { path: "line", name: "Operator", view: operatorView, alone: true, apart: true },
  ...(app.may("planner") ? [plannerTab] : []),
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
  document.body.dataset.version = `${app.inForce?.version}`;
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

/** @type {() => TradeOff} */
function liveTradeOff() {
  return {
    plans: [],
    currentName: "In force",
    get current() {
      return /** @type {Plan} */ (app.inForce); // views are made only once there is a plan
    },
    get picked() {
      return app.other?.preview ?? null;
    },
    pick: (plan) => (plan === app.inForce ? app.showInForce() : app.attempt(() => app.showFound(plan))),
    async search() {
      if (tradeOff.searching) return;
      tradeOff.searching = true;
      app.showInForce();
      await app.attempt(async () => {
        tradeOff.plans = await post("trade-off");
      });
      tradeOff.searching = false;
      app.onPlan();
    },
  };
}
