// A table of thousands of rows. Only those near the eye exist, and all of them on paper.
import { button, fill, h } from "millwise/base/dom.js";
import { textOf } from "millwise/lists/sifting.js";

/** As in lists.css. */
const ROW_PX = 30;
/** Rows are made in steps of so many, with one step to spare on each side. */
const STEP = 12;

export class LongTable {
  _head = h("thead");
  _body = h("tbody");
  _count = 0;
  /** @type {(n: number) => HTMLElement} */
  _rowAt = () => h("tr");
  /** @type {Map<number, HTMLElement>} */
  _made = new Map();
  _isPrinting = false;

  /** @param {string} label */
  constructor(label) {
    this._table = h("table", { "aria-label": label }, this._head, this._body);
    this._sheet = h("div.sheet", null, this._table);
    this.node = h("div.scroll.long", { tabindex: 0, onscroll: () => this._render() }, this._sheet);
    const closing = new AbortController();
    for (const type of ["beforeprint", "afterprint", "resize"]) {
      const adapt = () => {
        if (type !== "resize") this._isPrinting = type === "beforeprint";
        this._render();
      };
      addEventListener(type, adapt, { signal: closing.signal });
    }
    this.close = () => closing.abort();
  }

  /** @type {(head: Child, count: number, rowAt: (n: number) => HTMLElement) => void} */
  show(head, count, rowAt) {
    [this._count, this._rowAt] = [count, rowAt];
    fill(this._head, head);
    this._table.setAttribute("aria-rowcount", `${count + 1}`);
    this._sheet.style.minHeight = `${(count + 1) * ROW_PX}px`;
    const { first, numbers } = this._window();
    fill(
      this._body,
      numbers.map((n) => this._row(n)),
    );
    this._made = new Map(
      numbers.map((n) => [n, /** @type {HTMLElement} */ (this._body.children[n - first])]),
    );
    this._sheet.style.paddingTop = `${first * ROW_PX}px`;
  }

  /** @type {(n: number) => void} */
  reveal(n) {
    const [top, { scrollTop, clientHeight }] = [n * ROW_PX, this.node];
    if (top < scrollTop || top + 2 * ROW_PX > scrollTop + clientHeight)
      this.node.scrollTop = top - clientHeight / 3;
    this._render();
  }

  _window() {
    const top = Math.min(this.node.scrollTop / ROW_PX, this._count - this.node.clientHeight / ROW_PX);
    const first = this._isPrinting ? 0 : Math.max(0, STEP * (Math.floor(top / STEP) - 1));
    const most = this._isPrinting ? Infinity : Math.ceil(innerHeight / ROW_PX) + 3 * STEP;
    return {
      first,
      numbers: Array.from({ length: Math.min(most, this._count - first) }, (_, n) => first + n),
    };
  }

  /** @type {(n: number) => HTMLElement} */
  _row(n) {
    const row = this._rowAt(n);
    row.setAttribute("aria-rowindex", `${n + 2}`);
    return row;
  }

  /** Rows that stay are not touched, so they keep the keyboard's focus. */
  _render() {
    const { first, numbers } = this._window();
    const made = new Map(numbers.map((n) => [n, this._made.get(n) ?? this._row(n)]));
    for (const [n, row] of this._made) if (!made.has(n)) row.remove();
    let next = this._body.firstElementChild;
    for (const row of made.values()) {
      if (row === next) next = row.nextElementSibling;
      else this._body.insertBefore(row, next);
    }
    this._made = made;
    this._sheet.style.paddingTop = `${first * ROW_PX}px`;
  }
}

/**
 * A heading sorts by its column.
 * @type {<T extends object>(fields: Field<T>[], controls: ListControls<T>) => HTMLElement}
 */
export function headRow(fields, controls) {
  const { sorting } = controls;
  const cells = fields.map(({ id, name, isNumber }) => {
    const direction = sorting?.id === id && (sorting.isDescending ? "descending" : "ascending");
    const about = { scope: "col", class: isNumber && "number", "aria-sort": direction, "data-name": name };
    return h(
      "th",
      about,
      button(name, () => controls.sortBy(id), { class: "link" }),
    );
  });
  return h("tr", null, cells);
}

/** @type {<T>(fields: Field<T>[], row: T) => HTMLElement[]} */
export function cellsOf(fields, row) {
  return fields.map((field) => {
    const content = field.cell ? field.cell(row) : textOf(field, row);
    const isLong = typeof content === "string" && content.length > 24;
    return h(
      "td",
      { class: field.isNumber ? "number" : isLong && "wordy", title: isLong && content },
      content,
    );
  });
}
