// Lead from an export to a plan: read the table, offer the steps that suit it, and feed each into the next.

import { example, fileField } from "./files.js";
import { clearFaults, draft, fill, formNamed, inputOf, offer, save, showFault, values } from "./forms.js";
import { Job } from "./jobs.js";
import { Step } from "./steps.js";

const [data, source] = [formNamed("data"), document.getElementById("habits-source")];
const [tagged, forecastWanted] = [inputOf("data", "tags"), inputOf("forecast", "wanted")];
const [readings, shiftsField] = [{}, fileField(formNamed("shifts"))];
const hasOwnShifts = () => shiftsField.input.value && shiftsField.box.value !== draft.suggested;

function tags() {
  const own = new Set(tagged.value.split(" "));
  if (own.has("history") && forecastWanted.checked) own.add("forecast").add("uncertain");
  if (own.has("calls") || own.has("cells")) own.add("read");
  return own;
}

const fromLog = () => (tags().has("log") ? steps.data : null);
const fromForecast = () => (tags().has("forecast") ? steps.forecast : fromLog());
const steps = {
  data: new Step("data", { done: takeHabits }),
  log: new Step("log", { done: takeHabits }),
  forecast: new Step("forecast", { feeder: fromLog }),
  staff: new Step("staff", { feeder: fromForecast, done: suggestShifts }),
  shifts: new Step("shifts", { feeder: fromForecast, lacks: () => (hasOwnShifts() || steps.staff.isFresh ? null : steps.staff) }),
  upgrades: new Step("upgrades"),
};

/** A fit that only feeds a later step leaves the habits as they were typed. */
function takeHabits({ habits, log }, wasPressed) {
  if (!wasPressed) return;
  // The calls of such a log still include their redials, which must not count twice.
  const withRedials = tags().has("log") && !("redial" in habits);
  fill({ habits: withRedials ? { ...habits, redial: "", redial_time: "" } : habits });
  const labels = (told) =>
    ["patience", "redial", "redial_time"]
      .filter((name) => name in habits === told)
      .map((name) => `“${inputOf("habits", name).labels[0].textContent}”`)
      .join(", ");
  const remedy = withRedials ? "leave the redials empty, since its calls include them" : "check those yourself";
  const untold = labels(false) && `The log cannot tell ${labels(false)}: ${remedy}.`;
  draft.source = `${labels(true) && `Filled in from ${log}: ${labels(true)}.`} ${untold}`;
  document.dispatchEvent(new Event("answered"));
}

async function suggestShifts({ shifts }) {
  if (hasOwnShifts()) return;
  draft.suggested = shifts;
  await shiftsField.takeText(shifts);
}

function showDownload() {
  const plan = [steps.shifts, steps.staff, steps.upgrades].find((step) => step.isFresh);
  const download = document.getElementById("download");
  download.hidden = !plan;
  document.getElementById("no-plan").hidden = Boolean(plan);
  download.querySelector("span").textContent = plan === steps.shifts ? "Both include the shifts." : "";
  for (const link of download.querySelectorAll("a")) link.href = `/runs/${plan?.state.run}/files/${link.dataset.file}`;
  source.textContent = draft.source ?? source.dataset.usual;
}

/** Show how a form's table is read. Return its tags, or nothing if a later reading has taken over. */
async function read(form) {
  const [holder, hasFiles] = [form.querySelector(".reading"), Boolean(fileField(form).input.value)];
  readings[form.id]?.cancel();
  form.querySelector(".once-added").hidden = !hasFiles;
  const order = { task: "read", form: form.id, values: values() };
  const job = (readings[form.id] = hasFiles ? new Job({ order, working: holder.querySelector(".working") }) : null);
  const outcome = (await job?.outcome) ?? {};
  if (job !== readings[form.id]) return null;
  const chosen = document.activeElement.dataset.column;
  clearFaults(form === data ? document : form);
  holder.querySelector(".columns").innerHTML = outcome.html ?? "";
  [...holder.querySelectorAll("select")].find((select) => select.dataset.column === chosen)?.focus();
  if (outcome.error) {
    const isInTable = ["table", "log"].includes(outcome.error.field);
    showFault(isInTable ? { message: outcome.error.message } : outcome.error, holder.querySelector(".fault"));
  }
  return outcome.tags ?? [];
}

async function readAgain(form, { byUser = true } = {}) {
  const found = await read(form);
  if (!found) return;
  if (form === data) {
    if (byUser && !tags().has("history")) forecastWanted.checked = found.includes("past");
    tagged.value = found.join(" ");
    offer(tags());
  }
  save();
  document.dispatchEvent(new Event("answered"));
  if (byUser && found.includes("log") && found.includes("calls")) {
    const fit = steps[form.id];
    fit.forget();
    await fit.busy;
    fit.run();
  }
}

/** A column has one role, and the role that it had is looked for elsewhere, unless it is to go unused. */
function assign(form, select) {
  const { column, role } = select.dataset;
  for (const input of form.querySelectorAll("[name$=_column]")) if (input.value === column) input.value = "";
  inputOf(form.id, `${select.value || role}_column`).value = select.value ? column : "none";
}

/** The corrections and answers for one table do not hold for another. */
function beginAnew(form) {
  for (const input of form.querySelectorAll(".once-added [name], [name=tags]")) input.value = "";
  for (const step of Object.values(steps)) if ((step === steps.log) === (form !== data)) step.forget();
  offer(tags());
}

for (const form of [data, formNamed("log")]) {
  form.addEventListener("files", (event) => {
    if (!event.detail.isEdit) beginAnew(form);
    readAgain(form);
  });
  form.addEventListener("change", ({ target }) => {
    if (target.closest(".is-file")) return;
    if (target.dataset.column !== undefined) assign(form, target);
    readAgain(form);
  });
}

for (const button of document.querySelectorAll("[data-example]")) {
  button.addEventListener("click", () => {
    fill(JSON.parse(button.dataset.values));
    fileField(data).take(async () => [await example(button.dataset.example)]);
  });
}

forecastWanted.addEventListener("input", () => offer(tags()));
for (const kind of ["input", "files", "answered"]) document.addEventListener(kind, showDownload);
offer(tags());
for (const form of [data, formNamed("log")]) readAgain(form, { byUser: false });
for (const step of Object.values(steps)) step.resume();
