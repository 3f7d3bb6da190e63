// What all Plotly charts share.
import { INK } from "millwise/charts/looks.js";

export const FONT = { family: 'Inter, "Segoe UI", system-ui, sans-serif', size: 11, color: INK };

/** @type {Partial<Plotly.Config>} */
const CONFIG = { displayModeBar: false, doubleClick: false, showTips: false, showAxisDragHandles: false };

/**
 * Plotly reads its labels as a kind of HTML, with links and styles. Every user's text passes through here.
 * @type {(text: string) => string}
 */
export function plain(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** @type {(node: HTMLElement, traces: Plotly.Data[], layout: Partial<Plotly.Layout>) => Promise<unknown>} */
export function plot(node, traces, layout) {
  const common = { font: FONT, showlegend: false, paper_bgcolor: "#fff", plot_bgcolor: "#fff" };
  return Plotly.react(node, traces, { ...common, ...layout }, CONFIG);
}

/**
 * Calls back when the node's width has changed, and gives the function that takes the chart down.
 * @type {(node: HTMLElement, redraw: () => void) => () => void}
 */
export function keepFitted(node, redraw) {
  let width = 0;
  const observer = new ResizeObserver(() => {
    if (node.clientWidth !== width) redraw();
    width = node.clientWidth;
  });
  observer.observe(node);
  return () => {
    observer.disconnect();
    Plotly.purge(node);
  };
}
