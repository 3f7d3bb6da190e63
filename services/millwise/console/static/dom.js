// Building pages from nodes. No text is ever parsed as HTML, so users' text stays text.

/** h("button.primary", { onclick }, "Send"). A `style` is an object, as the security policy demands. */
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.className = classes.join(" ");
  if (tag === "button") node.type = "button";
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (value === null || value === undefined || value === false) continue;
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(node.style, value);
    else node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

function present(children) {
  return children.flat(Infinity).filter((child) => child instanceof Node || (child && child !== true));
}

/** Replaces a node's content, unless it would look the same. The keyboard's focus survives. */
export function fill(node, ...children) {
  const fresh = present(children).map((child) => (child instanceof Node ? child : new Text(child)));
  const old = node.childNodes;
  if (old.length === fresh.length && fresh.every((child, n) => child.isEqualNode(old[n]))) return node;
  const nameOf = (control) => control.getAttribute("aria-label") ?? control.textContent;
  const focused = node.contains(document.activeElement) ? nameOf(document.activeElement) : null;
  node.replaceChildren(...fresh);
  if (focused !== null) {
    const controls = [...node.querySelectorAll("button, a")];
    controls.find((control) => nameOf(control) === focused)?.focus({ preventScroll: true });
  }
  return node;
}

export function button(text, onclick, attributes = {}) {
  return h("button", { onclick, ...attributes }, text);
}

export function card(title, ...children) {
  return h("section.card", null, title && h("h2", null, title), children);
}

export function hint(...text) {
  return h("p.hint", null, text);
}

export function tag(text, tone = "") {
  return h("span", { class: `tag ${tone}` }, text);
}

/** Each column is [heading, cell(row)]. A heading that ends in "#" holds numbers. */
export function table(columns, rows, isCurrent = () => false) {
  const used = columns.filter(Boolean);
  const align = (heading) => (heading.endsWith("#") ? "number" : null);
  const head = used.map(([name]) => h("th", { scope: "col", class: align(name) }, name.replace(/#$/, "")));
  const cells = (row) => used.map(([name, cell]) => h("td", { class: align(name) }, cell(row)));
  const body = rows.map((row) => h("tr", { "aria-current": isCurrent(row) && "true" }, cells(row)));
  return h(
    "div.scroll",
    null,
    h("table", null, h("thead", null, h("tr", null, head)), h("tbody", null, body)),
  );
}

/** A long table that shows some rows, and more on request. Give `show` the newest content. */
export function pagedTable(page) {
  const node = h("div");
  let [count, content] = [page, null];
  function draw() {
    const [columns, rows, isCurrent] = content;
    const more = () => {
      count += 200;
      draw();
    };
    const counted = `${count} of ${rows.length.toLocaleString("en")} `;
    const rest = rows.length > count && hint(counted, button("Show more", more));
    return fill(node, rows.length > 0 && table(columns, rows.slice(0, count), isCurrent), rest);
  }
  return {
    node,
    show(...newest) {
      content = newest;
      return draw();
    },
  };
}

/** Pairs of a name and a value; those without a value are left out. */
export function facts(pairs) {
  const known = pairs.filter((pair) => pair && pair[1] !== undefined && pair[1] !== null && pair[1] !== "");
  const entries = known.map(([name, value]) => [h("dt", null, name), h("dd", null, `${value}`)]);
  return h("dl.facts", null, entries);
}

export function meter(share) {
  const percent = Math.round(100 * share);
  const bar = h("span.bar", null, h("span", { style: { width: `${Math.min(100, percent)}%` } }));
  return h("span.meter", null, bar, h("span", null, `${percent} %`));
}

export function labelled(name, control) {
  return h("label.field", null, h("span", null, name), control);
}

/** Options are texts, or [value, text]. */
export function choice(options, attributes = {}) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  const nodes = pairs.map(([value, text]) => h("option", { value }, text));
  return h("select", attributes, nodes);
}
