// The HTML report: the console's views, on the one plan that its file holds.
import { fill, h } from "./dom.js";
import { Plan } from "./plan.js";
import { planTabs, Shell } from "./shell.js";
import { moment, useZone } from "./time.js";
import { tradeOffView } from "./trade_off.js";

const source = JSON.parse(document.getElementById("plan").textContent);
useZone(source.plant.timezone);
const best = new Plan(source);
const app = { plan: best, now: best.now };
const tabs = planTabs(source.plant.stages);

if (source.alternatives) {
  const plans = source.alternatives.map((other) => new Plan({ ...source, ...other }));
  const pick = (plan) => {
    app.plan = app.tradeOff.picked = plan;
    app.before = plan !== best && { kpis: best.kpis, name: "the cheapest plan" };
    update();
  };
  app.tradeOff = { plans, current: best, currentName: "Cheapest", picked: null, pick };
  tabs.push({ path: "trade-off", name: "Trade-off", view: () => tradeOffView(app) });
}

const shell = new Shell(app, source.plant, tabs);
fill(
  shell.corner,
  `${best.version ? `Version ${best.version}` : "Preview"} · as of ${moment(best.now)} ${source.plant.timezone}`,
);
update();

function update() {
  const other = app.plan !== best && "You are looking at one of the alternatives.";
  fill(
    shell.banners,
    other && h("div.banner.info", null, other),
    app.plan.warnings.map((text) => h("div.banner.warn", null, text)),
  );
  shell.update();
}
