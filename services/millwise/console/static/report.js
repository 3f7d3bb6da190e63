// The HTML report: the console's views, on the one plan that its file holds.
import { fill, h } from "millwise/base/dom.js";
import { Plan } from "millwise/base/plan.js";
import { moment, useZone } from "millwise/base/time.js";
import { planTabs, Shell } from "millwise/views/shell.js";
import { tradeOffView } from "millwise/views/trade_off.js";

/** @type {PlanDocument} */
const source = JSON.parse(document.getElementById("plan")?.textContent ?? "");
useZone(source.plant.timezone);
const best = new Plan(source);
/** @type {App} */
const app = { plan: best, now: best.now, frozenUntil: best.now, followed: null, follow() {} };
const tabs = planTabs(source.plant.stages);

if (source.alternatives) {
  const plans = source.alternatives.map((other) => new Plan({ ...source, ...other }));
  /** @type {TradeOff} */
  const tradeOff = {
    plans,
    current: best,
    currentName: "Cheapest",
    picked: null,
    pick(picked) {
      app.plan = tradeOff.picked = plans.find((plan) => plan === picked) ?? best;
      app.before = app.plan === best ? null : { kpis: best.kpis, name: "the cheapest plan" };
      update();
    },
  };
  app.tradeOff = tradeOff;
  tabs.push({ path: "trade-off", name: "Trade-off", view: () => tradeOffView(app, tradeOff) });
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
    other && h("div.banner.info.lasting", null, other),
    app.plan.warnings.map((text) => h("div.banner.warn", null, text)),
  );
  shell.update();
}
