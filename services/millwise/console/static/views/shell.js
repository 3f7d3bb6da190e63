// The frame of the console and the report: tabs, figures, the view in front, and the followed order.
import { useColumns } from "millwise/base/cells.js";
import { fill, h, hint } from "millwise/base/dom.js";
import { number, titled, withUnit } from "millwise/base/format.js";
import { annealingView } from "millwise/stages/annealing.js";
import { casterView } from "millwise/stages/caster.js";
import { coaterView } from "millwise/stages/coater.js";
import { coldMillView } from "millwise/stages/cold_mill.js";
import { genericView } from "millwise/stages/generic.js";
import { heatTreatmentView } from "millwise/stages/heat_treatment.js";
import { hotMillView } from "millwise/stages/hot_mill.js";
import { withRules } from "millwise/stages/rules.js";
import { plantView } from "millwise/views/gantt.js";
import { orderPanel } from "millwise/views/order_panel.js";
import { ordersView } from "millwise/views/orders.js";
import { outputView } from "millwise/views/output.js";
import { figure, figures } from "millwise/views/overview.js";
import { campaignList, programmeView } from "millwise/views/programme.js";

/** Any other kind of stage gets the generic view. */
const STAGE_VIEWS = new Map([
  ["caster", casterView],
  ["hot_mill", hotMillView],
  ["cold_mill", coldMillView],
  ["annealing", annealingView],
  ["coater", coaterView],
  ["heat_treatment", heatTreatmentView],
]);

/** @type {(stages: Stage[]) => Tab[]} */
export function planTabs(stages) {
  return [
    { path: "plant", name: "Plant", view: plantView },
    ...stages.map((stage) => ({
      path: `stage/${encodeURIComponent(stage.name)}`,
      name: titled(stage.name),
      stage,
      view: (/** @type {App} */ app) =>
        withRules(app, stage, (STAGE_VIEWS.get(stage.kind) ?? genericView)(app, stage)),
    })),
    { path: "programme", name: "Programme", view: programmeView },
    { path: "orders", name: "Orders", view: ordersView },
    { path: "output", name: "Output", view: outputView },
  ];
}

/** @template {AppState} State */
export class Shell {
  /**
   * @param {State} app
   * @param {Plant} plant
   * @param {Tab<State>[]} tabs
   * @param {() => void} [onTab]
   */
  constructor(app, plant, tabs, onTab = () => {}) {
    useColumns(plant);
    this.app = app;
    this.tab = tabs[0];
    this.corner = h("div.corner");
    this.banners = h("div.banners", { role: "status" });
    this._tabs = tabs;
    this._argument = "";
    /** @type {View | null} */
    this._view = null;
    /** @type {View | null} The campaign that is listed beneath a chart. */
    this._campaign = null;
    /** @type {HTMLOrSVGElement | null} What had the focus before the panel. */
    this._cameFrom = null;
    this._plant = plant;
    this._panel = orderPanel(app);
    this._nav = h("nav", { "aria-label": "Views" });
    this._figures = h("div.figures");
    this._main = h("main");
    app.follow = (id) => this._follow(id);
    app.listCampaign = (campaign, beneath) => this._list(campaign, beneath);
    const name = h("h1", null, h("span.brand", null, "Millwise"), plant.name);
    document.body.replaceChildren(
      h("header", null, h("div.top", null, name, this.corner), this._nav),
      this.banners,
      this._figures,
      h("div.body", null, this._main, this._panel.node),
    );
    addEventListener("hashchange", () => {
      this._route();
      onTab();
    });
    addEventListener("keydown", (event) => {
      if (event.key === "Escape" && !document.querySelector("dialog[open]")) this._follow(null);
    });
    this._route();
  }

  update() {
    const { app, tab } = this;
    const plan = tab.alone ? null : app.plan;
    this._figures.hidden = !plan;
    this._panel.node.hidden = true;
    if (!plan && !tab.alone) {
      fill(this._main, hint("Waiting for the plan…"));
      return;
    }
    if (!this._view) {
      this._view = tab.view(/** @type {State & { plan: Plan }} */ (app), this._argument);
      this._main.replaceChildren(this._view.node);
    }
    if (plan) {
      fill(this._figures, tab.stage ? stageFigures(plan, tab.stage) : figures(plan, app.before));
      this._panel.update();
    }
    this._view.update();
    this._campaign?.update();
  }

  /** @type {(campaign: CampaignEntry, beneath: HTMLElement) => void} */
  _list(campaign, beneath) {
    this._closeList();
    this._campaign = campaignList(/** @type {App} */ (this.app), campaign, () => this._closeList());
    beneath.after(this._campaign.node);
    this._campaign.update();
    this._campaign.node.scrollIntoView({ block: "nearest" });
  }

  _closeList() {
    this._campaign?.close?.();
    this._campaign?.node.remove();
    this._campaign = null;
  }

  _route() {
    const path = location.hash.slice(1);
    this.tab = this._tabs.find((tab) => `${path}/`.startsWith(`${tab.path}/`)) ?? this._tabs[0];
    this._argument = path.slice(this.tab.path.length + 1);
    /** @type {(tab: Tab<State>) => HTMLElement} */
    const link = (tab) =>
      h(
        "a",
        { href: `#${tab.path}`, class: tab.apart && "apart", "aria-current": tab === this.tab && "page" },
        tab.name,
      );
    fill(this._nav, this._tabs.map(link));
    document.title = `${this.tab.name} · ${this._plant.name}`;
    this._closeList();
    this._view?.close?.();
    this._view = null;
    this.update();
  }

  /**
   * The keyboard's focus goes to the panel and back, except from a chart, where its arrows are needed.
   * @type {(id: string | null) => void}
   */
  _follow(id) {
    const { node } = this._panel;
    const [from, wasInPanel] = [document.activeElement, node.contains(document.activeElement)];
    this.app.followed = id;
    this.update();
    if (id === null && wasInPanel) this._cameFrom?.focus();
    if (id === null || !(from instanceof HTMLElement || from instanceof SVGElement) || from.matches(".frame"))
      return;
    this._cameFrom = from;
    node.focus({ preventScroll: true });
    this._main.querySelector(".lanes")?.scrollIntoView({ block: "nearest" });
  }
}

/** @type {(plan: Plan, stage: Stage) => HTMLElement} */
function stageFigures(plan, stage) {
  const report = plan.reports[stage.name] ?? { cost: 0, figures: {} };
  const shown = Object.entries(report.figures).map(([name, value]) =>
    figure(...withUnit(name, name.endsWith("_fill") ? `${number(100 * value)} %` : number(value))),
  );
  return h("dl", null, figure("Stage cost", number(report.cost)), shown);
}
