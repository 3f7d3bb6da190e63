// The frame of the console and the report: tabs, figures, the view in front, and the followed order.
//
// A view is made from `app` and an argument, and has a `node`, `update()` and perhaps `close()`.
import { annealingView } from "./annealing.js";
import { casterView } from "./caster.js";
import { coaterView } from "./coater.js";
import { coldMillView } from "./cold_mill.js";
import { fill, h, hint } from "./dom.js";
import { plantView } from "./gantt.js";
import { heatTreatmentView } from "./heat_treatment.js";
import { hotMillView } from "./hot_mill.js";
import { orderPanel } from "./order_panel.js";
import { ordersView } from "./orders.js";
import { figure, figures } from "./overview.js";
import { number, titled, withUnit } from "./words.js";

const PICTURES = {
  caster: casterView,
  hot_mill: hotMillView,
  cold_mill: coldMillView,
  annealing: annealingView,
  coater: coaterView,
  heat_treatment: heatTreatmentView,
};

export function planTabs(stages) {
  const pictured = stages.filter((stage) => stage.kind in PICTURES);
  return [
    { path: "plant", name: "Plant", view: plantView },
    ...pictured.map((stage) => ({
      path: `stage/${encodeURIComponent(stage.name)}`,
      name: titled(stage.name),
      stage,
      view: (app) => PICTURES[stage.kind](app, stage),
    })),
    { path: "orders", name: "Orders", view: ordersView },
  ];
}

export class Shell {
  /** A tab that stands `alone` needs no plan, and has neither figures nor a followed order. */
  constructor(app, plant, tabs, onTab = () => {}) {
    Object.assign(this, { app, tab: null, _tabs: tabs, _view: null, _plant: plant, _panel: orderPanel(app) });
    [this.corner, this.banners] = [h("div.corner"), h("div.banners", { role: "status" })];
    [this._nav, this._figures] = [h("nav", { "aria-label": "Views" }), h("div.figures")];
    this._main = h("main");
    app.followed = null;
    app.follow = (id) => this._follow(id);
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
    const hasPlan = Boolean(app.plan) && !tab.alone;
    this._figures.hidden = !hasPlan;
    this._panel.node.hidden = true;
    if (!hasPlan && !tab.alone) return fill(this._main, hint("Waiting for the plan…"));
    if (!this._view) this._main.replaceChildren((this._view = tab.view(app, this._argument)).node);
    if (hasPlan) {
      fill(this._figures, tab.stage ? stageFigures(app.plan, tab.stage) : figures(app.plan, app.before));
      this._panel.update();
    }
    this._view.update();
  }

  _route() {
    const path = location.hash.slice(1);
    this.tab = this._tabs.find((tab) => `${path}/`.startsWith(`${tab.path}/`)) ?? this._tabs[0];
    this._argument = path.slice(this.tab.path.length + 1);
    const link = (tab) =>
      h(
        "a",
        { href: `#${tab.path}`, class: tab.apart && "apart", "aria-current": tab === this.tab && "page" },
        tab.name,
      );
    fill(this._nav, this._tabs.map(link));
    document.title = `${this.tab.name} · ${this._plant.name}`;
    this._view?.close?.();
    this._view = null;
    this.update();
  }

  /** The keyboard's focus goes to the panel and back, except from a chart, where its arrows are needed. */
  _follow(id) {
    const { node } = this._panel;
    const [from, wasInPanel] = [document.activeElement, node.contains(document.activeElement)];
    this.app.followed = id;
    this.update();
    if (id === null && wasInPanel) this._cameFrom?.focus();
    if (id === null || from.matches(".frame")) return;
    this._cameFrom = from;
    node.focus({ preventScroll: true });
    this._main.querySelector(".lanes")?.scrollIntoView({ block: "nearest" });
  }
}

function stageFigures(plan, stage) {
  const report = plan.reports[stage.name] ?? { cost: 0, figures: {} };
  const shown = Object.entries(report.figures).map(([name, value]) =>
    figure(...withUnit(name, name.endsWith("_fill") ? `${number(100 * value)} %` : number(value))),
  );
  return h("dl", null, figure("Stage cost", number(report.cost)), shown);
}
