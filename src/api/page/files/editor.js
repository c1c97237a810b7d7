// A text field or a choice of states in the place of a row's value, with the daemon's refusal beside it.
import { HttpError, put } from "./api.js";
import { byId, make, setText } from "./dom.js";

export function closeEditor() {
  const form = byId("editor");
  if (!form) return;

  const hadFocus = form.contains(document.activeElement);
  form.closest(".point").classList.remove("editing");
  form.remove();
  if (hadFocus) byId("grid").focus({ preventScroll: true });
}

// What has been typed, or null if the editor is closed.
export const typedText = () => byId("editor") && byId("editor").firstChild.value;

// With no state chosen, the form can't be sent.
function makeChoice(states) {
  const choice = make("select", "", ...states.map(([, word]) => Object.assign(make("option", "", word), { value: word })));

  choice.required = true;
  choice.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    choice.form.requestSubmit();
  });
  return choice;
}

// A write to an upstream device may fail long after its editor was closed.
function showLateError(text) {
  setText(byId("write-error"), text);
  byId("write-error").hidden = !text;
}

export function openEditor(cell, row, text) {
  const input = row.states ? makeChoice(row.states) : make("input");
  const error = make("div", "error");
  const form = make("form", "", input, row.states ? make("button", "", "Set") : "", error);

  closeEditor();
  showLateError("");
  form.id = "editor";
  error.id = "editor-error";
  error.setAttribute("role", "alert");
  input.value = text;
  input.autocomplete = "off";
  input.setAttribute("aria-label", `New value of ${row.id}`);
  input.setAttribute("aria-describedby", error.id);
  form.addEventListener("keydown", (event) => event.key === "Escape" && closeEditor());

  // A string may hold bytes that the field can't, so it is written only if it was changed.
  const isString = row.type.startsWith("string");
  const isUnchanged = () => row.live && input.value === String(row.live.value).replace(/[\r\n]/g, "");

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.hasAttribute("aria-busy")) return; // or an impatient Enter would write twice

    form.setAttribute("aria-busy", "true");
    error.textContent = "";
    try {
      if (!(isString && isUnchanged())) await put(row.id, isString || row.states ? input.value : input.value.trim());
      if (form.isConnected) closeEditor();
    } catch (failure) {
      input.setAttribute("aria-invalid", "true");
      error.textContent =
        failure instanceof HttpError ? failure.message : "No answer from modbusd. It may or may not have been written.";
      error.scrollIntoView({ block: "nearest" });
      if (!form.isConnected) showLateError(`Writing ${row.id}: ${error.textContent}`);
    }
    form.removeAttribute("aria-busy");
  });

  cell.closest(".point").classList.add("editing");
  cell.replaceChildren(form);
  if (!row.states) input.select();
  input.focus();
}
