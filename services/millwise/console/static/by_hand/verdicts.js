// Where the rules allow some work. The service is asked for a stretch of places at a time.
import { fill, h } from "millwise/base/dom.js";
import { keyOf } from "millwise/by_hand/selection.js";
import { post } from "millwise/live/api.js";

/** @type {(work: Operation[]) => { orders: string[], numbers: number[] }} */
export function named(work) {
  return { orders: work.map((op) => op.order), numbers: work.map((op) => op.number ?? 0) };
}

/** @type {(slot: Slot) => string} */
export function slotName({ line, after }) {
  return `${after ? `after ${after.order}` : "next"} on ${line}`;
}

export class Verdicts {
  /** @type {Map<string, SlotVerdict>} */
  _known = new Map();
  /** @type {Set<string> | null} The lines that take the work, once the service has answered. */
  _lines = null;
  /** @type {Set<number>} */
  _asked = new Set();
  _isAsking = false;
  _note = h("div.tip.drop-note");
  /** @type {Slot | undefined} */
  _pointedAt = undefined;

  /**
   * @param {Operation[]} work
   * @param {() => void} onNews
   */
  constructor(work, onNews) {
    this._work = work;
    this._onNews = onNews;
  }

  /** @type {(slot: Slot) => SlotVerdict | undefined} */
  of({ line, after }) {
    const refusal = { broken_rule: `${line} does not take it`, is_early: false };
    if (this._lines && !this._lines.has(line)) return { line, after: null, after_number: 0, ...refusal };
    return this._known.get(`${line} ${after ? keyOf(after) : ""}`);
  }

  /** @type {(slot: Slot) => "fits" | "early" | "breaks" | undefined} */
  lookOf(slot) {
    const verdict = this.of(slot);
    return verdict && (verdict.broken_rule ? "breaks" : verdict.is_early ? "early" : "fits");
  }

  /** @type {(slot: Slot) => string} */
  textOf(slot) {
    const verdict = this.of(slot);
    if (!verdict) return "";
    return verdict.broken_rule || (verdict.is_early ? "fits, but is not there by then" : "fits");
  }

  /**
   * Without an answer the places merely stay unmarked, since a move is tried in full when it is dropped.
   * @type {(since: number) => Promise<void>}
   */
  async askFrom(since) {
    if (this._isAsking || this._asked.has(since) || this._work[0].step === "anneal") return;
    this._isAsking = true;
    this._asked.add(since);
    const question = { line: this._work[0].line, ...named(this._work), since: new Date(since) };
    const found = await post("places", question).catch(() => null);
    this._isAsking = false;
    if (!found) return;
    this._lines = new Set(found.map(({ line }) => line));
    for (const verdict of found) {
      const { line, after, after_number: number } = verdict;
      this._known.set(`${line} ${after === null ? "" : keyOf({ order: after, number })}`, verdict);
    }
    this._writeNote();
    this._onNews();
  }

  /**
   * Shows beside the pointer what a drop would do.
   * @type {(slot: Slot | undefined, pointer: PointerEvent) => void}
   */
  tell(slot, { clientX, clientY }) {
    this._pointedAt = slot;
    this._writeNote();
    if (!this._note.isConnected) document.body.append(this._note);
    const left = Math.min(clientX + 14, innerWidth - this._note.offsetWidth - 20);
    Object.assign(this._note.style, { left: `${left}px`, top: `${clientY + 22}px` });
  }

  /** Answers that are still to come are then ignored. */
  close() {
    this._onNews = () => {};
    this._note.remove();
  }

  _writeNote() {
    const slot = this._pointedAt;
    const text = slot
      ? [h("strong", null, slotName(slot)), this.textOf(slot)]
      : "Drop it on a line of its stage";
    fill(this._note, text);
  }
}
