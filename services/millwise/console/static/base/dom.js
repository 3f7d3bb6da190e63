// Building pages from nodes. No text is ever parsed as HTML, so users' text stays text.
import { number } from "millwise/base/format.js";

/**
 * h("button.primary", { onclick }, "Send"). A `style` is an object, as the security policy demands.
 * @type {<S extends string>(selector: S, attributes?: Attributes | null,
 *   ...children: Child[]) => ElementOf<S>}
 */
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.className = classes.join(" ");
  if (tag === "button") node.setAttribute("type", "button");
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (value === null || value === undefined || value === false) continue;
    if (typeof value === "function")
      node.addEventListener(name.slice(2), /** @type {EventListener} */ (value));
    else if (name === "style") Object.assign(node.style, value);
    else node.setAttribute(name, value === true ? "" : `${value}`);
  }
  node.append(...present(children));
  return /** @type {ElementOf<typeof selector>} */ (node);
}

/** @type {(children: Child[]) => Node[]} */
function present(children) {
  return children.flatMap((child) => {
    if (Array.isArray(child)) return present(child);
    if (child instanceof Node) return [child];
    return child && child !== true ? [new Text(`${child}`)] : [];
  });
}

/**
 * Replaces a node's content, unless it would look the same. The keyboard's focus survives.
 * @type {(node: HTMLElement, ...children: Child[]) => HTMLElement}
 */
export function fill(node, ...children) {
  const fresh = present(children);
  const old = node.childNodes;
  if (old.length === fresh.length && fresh.every((child, n) => child.isEqualNode(old[n]))) return node;
  /** @type {(control: Element) => string | null} */
  const nameOf = (control) => control.getAttribute("aria-label") ?? control.textContent;
  const active = document.activeElement;
  const focused = active && node.contains(active) ? nameOf(active) : null;
  node.replaceChildren(...fresh);
  if (focused !== null) {
    const controls = /** @type {HTMLElement[]} */ ([...node.querySelectorAll("button, a")]);
    controls.find((control) => nameOf(control) === focused)?.focus({ preventScroll: true });
  }
  return node;
}

/**
 * Calls back when the node's width has changed, and gives the function that ends this.
 * @type {(node: HTMLElement, redraw: () => void) => () => void}
 */
export function onResize(node, redraw) {
  let width = 0;
  const observer = new ResizeObserver(() => {
    if (node.clientWidth !== width) redraw();
    width = node.clientWidth;
  });
  observer.observe(node);
  return () => observer.disconnect();
}

/** @type {(text: string, onclick: () => unknown, attributes?: Attributes) => HTMLButtonElement} */
export function button(text, onclick, attributes = {}) {
  return h("button", { onclick, ...attributes }, text);
}

/** @type {(title: string | null, ...children: Child[]) => HTMLElement} */
export function card(title, ...children) {
  return h("section.card", null, title && h("h2", null, title), children);
}

/** @type {(...text: Child[]) => HTMLElement} */
export function hint(...text) {
  return h("p.hint", null, text);
}

/** @type {(text: string, tone?: Tone | "") => HTMLElement} */
export function tag(text, tone = "") {
  return h("span", { class: `tag ${tone}` }, text);
}

/** @type {<T>(columns: Column<T>[], rows: T[], isCurrent?: (row: T) => boolean) => HTMLElement} */
export function table(columns, rows, isCurrent = () => false) {
  /** @type {(heading: string) => string | null} */
  const align = (heading) => (heading.endsWith("#") ? "number" : null);
  const head = columns.map(([name]) => h("th", { scope: "col", class: align(name) }, name.replace(/#$/, "")));
  const cells = (/** @type {(typeof rows)[number]} */ row) =>
    columns.map(([name, cell]) => h("td", { class: align(name) }, cell(row)));
  const body = rows.map((row) => h("tr", { "aria-current": isCurrent(row) && "true" }, cells(row)));
  return h(
    "div.scroll",
    null,
    h("table", null, h("thead", null, h("tr", null, head)), h("tbody", null, body)),
  );
}

/** A long table that shows some rows, and more on request. Give `show` the newest content. */
export function pagedTable(/** @type {number} */ page) {
  const node = h("div");
  let count = page;
  /** @type {<T>(columns: Column<T>[], rows: T[], isCurrent?: (row: T) => boolean) => void} */
  function show(columns, rows, isCurrent) {
    const more = () => {
      count += 200;
      show(columns, rows, isCurrent);
    };
    const counted = `${number(count)} of ${number(rows.length)} `;
    const rest = rows.length > count && hint(counted, button("Show more", more));
    fill(node, rows.length > 0 && table(columns, rows.slice(0, count), isCurrent), rest);
  }
  return { node, show };
}

/** @type {(pairs: Fact[]) => HTMLElement} */
export function facts(pairs) {
  const known = pairs.filter((pair) => pair[1] || pair[1] === 0);
  const entries = known.map(([name, value]) => [h("dt", null, name), h("dd", null, `${value}`)]);
  return h("dl.facts", null, entries);
}

/** @type {(share: number, round?: (percent: number) => number) => HTMLElement} */
export function meter(share, round = Math.round) {
  const percent = round(100 * share + 1e-9);
  const bar = h("span.bar", null, h("span", { style: { width: `${Math.min(100, percent)}%` } }));
  return h("span.meter", null, bar, h("span", null, `${percent} %`));
}

/** @type {(name: string, control: HTMLElement) => HTMLElement} */
export function labelled(name, control) {
  return h("label.field", null, h("span", null, name), control);
}

/**
 * Options are texts, or [value, text].
 * @type {(options: (string | string[])[], attributes?: Attributes) => HTMLSelectElement}
 */
export function choice(options, attributes = {}) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  const nodes = pairs.map(([value, text]) => h("option", { value }, text));
  return h("select", attributes, nodes);
}
