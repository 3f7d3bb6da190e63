// The controls above a list: search, filters, sorting, and the choice of columns.
import { button, choice, fill, h, labelled } from "millwise/base/dom.js";
import { number } from "millwise/base/format.js";
import { recall, remember } from "millwise/base/remembered.js";
import { filterOf, sortedBy, textOf } from "millwise/lists/sifting.js";

const FILTER_HELP =
  'A part of the text, "=" and the whole text, "<" or ">" and a number, or a range "10..20"';

/** @template {object} T */
export class ListControls {
  /** @type {Field<T>[]} */
  _fields = [];
  /** @type {Map<string, string>} By the field's id. */
  _filters = new Map();
  /** @type {WeakMap<T, string>} All that a search can find in a row. */
  _texts = new WeakMap();

  /**
   * The columns are remembered under `key`. So is the sorting, unless the list has a running order, which a
   * forgotten sorting must not hide. Searches and filters are never remembered.
   * @param {string} key
   * @param {() => void} onChange
   * @param {{ isRunningOrder?: boolean }} [options]
   */
  constructor(key, onChange, { isRunningOrder = true } = {}) {
    /** @type {Record<string, boolean>} */
    this._chosen = recall(`columns:${key}`, {});
    /** @type {Sorting | null} */
    this.sorting = isRunningOrder ? null : recall(`sorting:${key}`, null);
    this._changed = () => {
      remember(`columns:${key}`, this._chosen);
      if (!isRunningOrder) remember(`sorting:${key}`, this.sorting);
      onChange();
    };
    this._search = h("input", { type: "search", placeholder: "An id, or any cell", oninput: onChange });
    const showFilter = () => {
      this._filter.value = this._filters.get(this._column.value) ?? "";
    };
    /** @type {(id: string, text: string) => void} */
    this._setFilter = (id, text) => {
      if (text.trim()) this._filters.set(id, text);
      else this._filters.delete(id);
      if (document.activeElement !== this._filter) showFilter();
      onChange();
    };
    /** @type {HTMLSelectElement} */
    this._column = choice([], { "aria-label": "Column to filter", onchange: showFilter });
    /** @type {HTMLInputElement} */
    this._filter = h("input.short", {
      "aria-label": "Filter",
      placeholder: "Text or >10",
      title: FILTER_HELP,
      oninput: () => this._setFilter(this._column.value, this._filter.value),
    });
    /** @type {HTMLSelectElement} */
    this._sort = choice([], { "aria-label": "Sort by", onchange: () => this.sortBy(this._sort.value) });
    this._unsorted = isRunningOrder ? "Running order" : "Urgency";
    this._reverse = button("↑↓", () => this.sortBy(this._sort.value), {
      "aria-label": "Reverse the sorting",
    });
    this._boxes = h("div.menu", { hidden: true });
    const opener = button(
      "Columns",
      () => {
        this._boxes.hidden = !this._boxes.hidden;
        opener.setAttribute("aria-expanded", `${!this._boxes.hidden}`);
      },
      { "aria-expanded": "false" },
    );
    this._chips = h("div.chips");
    this.node = h(
      "div.controls.sifting",
      null,
      labelled("Find", this._search),
      h("div.field", null, h("span", null, "Filter"), h("div.pair", null, this._column, this._filter)),
      h("div.field", null, h("span", null, "Sort by"), h("div.pair", null, this._sort, this._reverse)),
      opener,
      this._chips,
      this._boxes,
    );
  }

  get searched() {
    return this._search.value.trim();
  }

  /** How the rows differ from the whole list in its own order, in words; empty if they do not. */
  get description() {
    const sorted = this._field(this.sorting?.id);
    return [
      ...(this.searched ? [`only rows with “${this.searched}”`] : []),
      ...this._filtered().map(([field, text]) => `only ${field.name}: ${text}`),
      ...(sorted ? [`sorted by ${sorted.name}`] : []),
    ].join("; ");
  }

  /**
   * Takes the fields that there are, and gives those to show.
   * @type {(fields: Field<T>[]) => Field<T>[]}
   */
  choose(fields) {
    const isSame =
      fields.length === this._fields.length && fields.every(({ id }, n) => id === this._fields[n].id);
    this._fields = fields;
    if (!isSame) this._offer();
    if (!this._field(this.sorting?.id)) this.sorting = null;
    this._sort.value = this.sorting?.id ?? "";
    this._reverse.hidden = !this.sorting;
    return fields.filter((field) => this._isShown(field));
  }

  /** @type {(rows: T[]) => T[]} */
  sift(rows) {
    const words = this.searched.toLowerCase().split(/\s+/).filter(Boolean);
    const filters = this._filtered().map(([field, text]) => ({ field, text, test: filterOf(field, text) }));
    const chips = filters.map(({ field, text, test }) =>
      button(
        `${field.name}: ${text}${test ? "" : ` (needs a number such as ${number(1234.5, 1)})`} ×`,
        () => this._setFilter(field.id, ""),
        { class: test ? "info" : "bad", title: "Remove this filter" },
      ),
    );
    fill(this._chips, chips);
    const found = rows.filter(
      (row) =>
        filters.every(({ test }) => !test || test(row)) &&
        words.every((word) => this._textOf(row).includes(word)),
    );
    const sorted = this._field(this.sorting?.id);
    return sorted ? sortedBy(found, sorted, this.sorting?.isDescending ?? false) : found;
  }

  /**
   * The same field again reverses the sorting.
   * @type {(id: string) => void}
   */
  sortBy(id) {
    this.sorting = id ? { id, isDescending: this.sorting?.id === id && !this.sorting.isDescending } : null;
    this._changed();
  }

  _offer() {
    const [options, filtered] = [this._fields.map(({ id, name }) => [id, name]), this._column.value];
    this._column.replaceChildren(...choice(options).options);
    this._column.value = this._field(filtered) ? filtered : options[0][0];
    this._sort.replaceChildren(...choice([["", this._unsorted], ...options]).options);
    const boxes = this._fields.map((field) => {
      const box = h("input", { type: "checkbox", checked: this._isShown(field), disabled: field.isFixed });
      box.addEventListener("change", () => {
        [this._chosen[field.id], this._texts] = [box.checked, new WeakMap()];
        this._changed();
      });
      return h("label", null, box, field.name);
    });
    this._boxes.replaceChildren(...boxes);
  }

  /** @type {(field: Field<T>) => boolean} */
  _isShown({ id, isFixed, isOptional }) {
    return isFixed || (this._chosen[id] ?? !isOptional);
  }

  /** @type {(id?: string) => Field<T> | undefined} */
  _field(id) {
    return this._fields.find((field) => field.id === id);
  }

  /** @type {() => [Field<T>, string][]} */
  _filtered() {
    return this._fields.flatMap((field) => {
      const text = this._filters.get(field.id);
      return text ? [[field, text]] : [];
    });
  }

  /**
   * What is shown, and every cell of the book as it was written.
   * @type {(row: T) => string}
   */
  _textOf(row) {
    let text = this._texts.get(row);
    if (text === undefined) {
      const shown = this._fields.filter((field) => this._isShown(field)).map((field) => textOf(field, row));
      const cells = this._fields.map((field) => (field.id.startsWith("cell:") ? field.value(row) : ""));
      text = [...shown, ...cells].join("\n").toLowerCase();
      this._texts.set(row, text);
    }
    return text;
  }
}
