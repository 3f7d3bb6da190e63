// A modal form. It stays open, with the reason, when the service refuses what it sends.
import { button, fill, h } from "./dom.js";

const FAULTS_SHOWN = 50;

/** Each action is [name, work]; the last is the main one. Work that gives a node shows it and keeps the dialog. */
export function openDialog(title, content, actions, { large = false } = {}) {
  const outcome = h("div", { role: "alert" });
  const buttons = actions.map(([name], n) =>
    h("button", { type: "submit", class: n === actions.length - 1 && "primary" }, name),
  );
  const cancel = button("Back", () => dialog.close());
  // The main button comes first, since Enter presses the first; the style sheet turns the row round.
  const row = h("div.actions", null, [...buttons].reverse(), cancel);
  const form = h("form.stack", { onsubmit: submit }, h("h2", null, title), content, outcome, row);
  const dialog = h(
    "dialog",
    { class: large && "large", "aria-label": title, onclose: () => dialog.remove() },
    form,
  );
  let isBusy = false;

  async function submit(event) {
    event.preventDefault();
    if (isBusy) return;
    isBusy = true;
    fill(outcome, h("p.hint", null, "Working…"));
    try {
      const shown = await actions[buttons.indexOf(event.submitter)][1]();
      if (shown instanceof Node) fill(outcome, shown);
      else dialog.close();
    } catch (refusal) {
      fill(outcome, problems(refusal));
    }
    isBusy = false;
  }

  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

function problems({ status, message, faults = [message] }) {
  const more = faults.length > FAULTS_SHOWN && `and ${faults.length - FAULTS_SHOWN} more`;
  const doubt = status === 0 && "It may not have arrived. Sending it again from here is safe.";
  const lines = [...faults.slice(0, FAULTS_SHOWN), more, doubt].filter(Boolean);
  return h(
    "div.problem.bad",
    null,
    lines.map((text) => h("p", null, text)),
  );
}
