// Read and fill the forms, keep what was typed, and show a refusal at its field.

const key = ["dimension", document.body.dataset.workspace, location.pathname + location.search].join(" ");
const BARE = /^[-+]?[\d.,]*$/;

// A run that is opened to be changed starts from its own values each time, and leaves the screen's draft alone.
const storage = () => (location.search ? sessionStorage : localStorage);

function stored() {
  if (location.search && performance.getEntriesByType("navigation")[0].type === "navigate") return null;
  try {
    return JSON.parse(storage().getItem(key));
  } catch {
    return null;
  }
}

/** The draft is what was typed on this screen, and the answers that it got. It outlasts a reload. */
export const draft = stored() ?? { values: JSON.parse(document.body.dataset.values ?? "{}"), steps: {} };

export const formNamed = (name) => document.getElementById(name);
// A form's own properties give way to fields of the same name, so fields are looked up by selector.
export const inputOf = (form, name) => formNamed(form)?.querySelector(`[name="${CSS.escape(name)}"]`);
export const textOf = (input) => (input.type === "checkbox" ? (input.checked ? "on" : "") : input.value);
const isOffered = (element) => !element.closest("[data-when][hidden]");

/** Return the text of each field by form. The server is sent only the fields that are offered. */
export function values(wanted = isOffered) {
  const entries = (form) => [...form.querySelectorAll("[name]")].filter(wanted).map((own) => [own.name, textOf(own)]);
  return Object.fromEntries([...document.forms].map((form) => [form.id, Object.fromEntries(entries(form))]));
}

export function save() {
  draft.values = values(() => true);
  try {
    storage().setItem(key, JSON.stringify(draft));
  } catch {
    // The browser's storage is full or switched off. The fields themselves still hold their text.
  }
}

export function fill(given) {
  for (const [form, texts] of Object.entries(given)) {
    for (const [name, text] of Object.entries(texts)) {
      const input = inputOf(form, name);
      if (input?.type === "checkbox") input.checked = Boolean(text);
      else if (input) input.value = text;
    }
  }
  decorate();
}

/** Hide a unit beside text that has its own, and count the folded fields that are filled in. */
export function decorate() {
  for (const unit of document.querySelectorAll(".unit")) {
    unit.hidden = !BARE.test(unit.previousElementSibling.value.trim());
  }
  for (const count of document.querySelectorAll(".count")) {
    const inputs = [...count.closest("details").querySelectorAll(".field [name]:not([name$='.text'])")];
    const filled = inputs.filter((input) => isOffered(input) && textOf(input).trim()).length;
    count.textContent = filled ? `(${filled} in use)` : "";
  }
}

/** Offer the parts of the screen that suit these tags. A part that names "!tag" is offered without that tag. */
export function offer(tags) {
  for (const part of document.querySelectorAll("[data-when]")) {
    part.hidden = !part.dataset.when.split(" ").every((tag) => (tag[0] === "!" ? !tags.has(tag.slice(1)) : tags.has(tag)));
  }
  decorate();
}

export function unfold(element) {
  for (let fold = element.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
}

export function clearFaults(scope = document) {
  for (const fault of scope.querySelectorAll(".fault")) fault.textContent = "";
  for (const input of scope.querySelectorAll("[aria-invalid]")) input.removeAttribute("aria-invalid");
}

function selectLine(editor, line) {
  const lines = editor.value.split("\n");
  const start = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0);
  editor.setSelectionRange(start, start + (lines[line - 1] ?? "").length);
  editor.scrollTop = (editor.scrollHeight * (line - 4)) / lines.length;
}

/** Show a refusal under its field, or else in `elsewhere`. */
export function showFault({ message, form, field, line }, elsewhere, { focus = false } = {}) {
  const holder = field && formNamed(form)?.querySelector(`[data-field="${CSS.escape(field)}"]`);
  if (!holder || !isOffered(holder)) {
    elsewhere.textContent = message;
    return;
  }
  const input = holder.querySelector("[aria-describedby]");
  holder.querySelector(".fault").textContent = line ? `Line ${line}: ${message}` : message;
  input.setAttribute("aria-invalid", "true");
  unfold(holder);
  if (!focus) return;
  input.focus();
  if (line) selectLine(input, line);
  holder.scrollIntoView({ block: "center" });
}

fill(draft.values);
document.addEventListener("input", ({ target }) => {
  clearFaults(target.closest(".field") ?? target);
  decorate();
  save();
});
