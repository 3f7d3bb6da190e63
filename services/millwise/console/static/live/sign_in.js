import { fill, h, hint, labelled } from "millwise/base/dom.js";
import { get, keepToken, refusalOf, token } from "millwise/live/api.js";

const RETRY_MS = 2000;

/** The service's status, once it answers and knows who is calling. */
export async function signedIn() {
  for (;;) {
    try {
      return await get("status");
    } catch (error) {
      const refusal = refusalOf(error);
      if (refusal.status === 401) await askForToken(token() !== null && refusal.message);
      else {
        fill(
          document.body,
          h("main.card.gate", null, h("h1", null, "Millwise"), hint(`${refusal.message} Trying again…`)),
        );
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
    }
  }
}

export function signOut() {
  keepToken(null);
  location.reload();
}

/** @type {(problem: string | false) => Promise<void>} */
function askForToken(problem) {
  keepToken(null);
  const shape = { pattern: "\\s*[!-~]+\\s*", title: "Letters, digits and signs, without spaces" };
  const secret = h("input", { type: "password", required: true, autocomplete: "current-password", ...shape });
  const lasting = h("input", { type: "checkbox" });
  const form = h(
    "form.stack",
    null,
    h("h1", null, "Sign in to Millwise"),
    problem && h("p.problem.bad", { role: "alert" }, problem),
    labelled("Token", secret),
    h("label", null, lasting, " Stay signed in on this device"),
    h("button.primary", { type: "submit" }, "Sign in"),
  );
  document.body.replaceChildren(h("main.card.gate", null, form));
  secret.focus();
  return new Promise((resolve) => {
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      keepToken(secret.value.trim(), lasting.checked);
      resolve();
    });
  });
}
