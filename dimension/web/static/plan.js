// Lead from an export to a plan: read the table, offer the steps that suit it, and feed each into the next.

import { example, fileField } from "./files.js";
import { clearFaults, draft, fill, formNamed, inputOf, offer, save, showFault, textOf, values } from "./forms.js";
import { Job } from "./jobs.js";
import { editable } from "./roster.js";
import { Step } from "./steps.js";

const [data, source] = [formNamed("data"), document.getElementById("habits-source")];
const [tagged, forecastWanted] = [inputOf("data", "tags"), inputOf("forecast", "wanted")];
const [horizon, days, spread] = ["horizon", "days", "open"].map((name) => inputOf("forecast", name));
const [readings, shiftsField] = [{}, fileField(formNamed("shifts"))];
const hasOwnShifts = () => shiftsField.input.value && shiftsField.box.value !== draft.suggested;

function tags() {
  const own = new Set(tagged.value.split(" "));
  if (own.has("history") && forecastWanted.checked) own.add("forecast").add("uncertain");
  if (own.has("forecast") && horizon.value === "today") own.add("today");
  if (own.has("forecast") && own.has("volumes") && spread.value.trim()) own.add("spread");
  if (own.has("calls") || own.has("cells") || own.has("data-cells")) own.add("read");
  const hasCalls = own.has("calls") && !own.has("today");
  if (own.has("required") || (hasCalls && own.has("timed"))) own.add("shifts");
  if (own.has("fte") || (hasCalls && (own.has("history") || own.has("volumes")))) own.add("hiring");
  return own;
}

const fromLog = () => (tags().has("log") ? steps.data : null);
const fromForecast = () => (tags().has("forecast") ? steps.forecast : fromLog());
const forShifts = () => (hasOwnShifts() || steps.staff.isFresh || !tags().has("calls") ? null : steps.staff);
const steps = {
  data: new Step("data", { done: takeHabits }),
  log: new Step("log", { done: takeHabits }),
  report: new Step("report", { done: (outcome, wasPressed) => takeHabits(outcome, wasPressed, true) }),
  forecast: new Step("forecast", { feeder: fromLog }),
  staff: new Step("staff", { feeder: fromForecast, done: suggestShifts }),
  shifts: new Step("shifts", { feeder: fromForecast, lacks: forShifts }),
  roster: new Step("roster", { feeder: fromForecast, lacks: forShifts }),
  hire: new Step("hire", { feeder: fromForecast }),
  today: new Step("today", { feeder: fromForecast }),
  upgrades: new Step("upgrades"),
  dataUpgrades: new Step("data-upgrades"),
  review: new Step("review"),
};

/** A fit that only feeds a later step leaves the habits as they were typed. */
function takeHabits({ habits, log }, wasPressed, isPlanned = tags().has("log")) {
  if (!wasPressed) return;
  // The calls of such a file still include their redials, which must not count twice.
  const withRedials = isPlanned && !("redial" in habits);
  if (isPlanned) fill({ habits: { reconnect: "" } });
  fill({ habits: withRedials ? { ...habits, redial: "", redial_time: "" } : habits });
  const labels = (told) =>
    ["patience", "redial", "redial_time", ...["reconnect", "availability"].filter((name) => habits[name])]
      .filter((name) => name in habits === told)
      .map((name) => `“${inputOf("habits", name).labels[0].textContent}”`)
      .join(", ");
  const remedy = withRedials ? "leave the redials empty, since its calls include them" : "check those yourself";
  const untold = labels(false) && `The file cannot tell ${labels(false)}: ${remedy}.`;
  draft.source = `${labels(true) && `Filled in from ${log}: ${labels(true)}.`} ${untold}`;
  document.dispatchEvent(new Event("answered"));
}

async function suggestShifts({ shifts }) {
  if (hasOwnShifts()) return;
  draft.suggested = shifts;
  await shiftsField.takeText(shifts);
}

/** Fill in values that suit the table. Those that the user leaves as they are go when the table does. */
function suggest(given, { overwrite = false } = {}) {
  for (const [form, texts] of Object.entries(given)) {
    for (const [name, text] of Object.entries(texts)) {
      const [input, key] = [inputOf(form, name), `${form} ${name}`];
      const earlier = (draft.offered ??= {})[key];
      if (!overwrite && textOf(input) && textOf(input) !== earlier?.text) continue;
      draft.offered[key] = { text, before: earlier?.before ?? textOf(input) };
      fill({ [form]: { [name]: text } });
    }
  }
}

function withdrawSuggestions() {
  for (const [key, { text, before }] of Object.entries(draft.offered ?? {})) {
    const [form, name] = key.split(" ");
    if (textOf(inputOf(form, name)) !== text) continue;
    if (fileField(formNamed(form), name)) fileField(formNamed(form), name).take(async () => []);
    else fill({ [form]: { [name]: before } });
  }
  draft.offered = {};
}

/** Offer the horizons that suit the history. A week, a month and a year each stand for their number of days. */
function offerHorizons(horizons = { next: { days: "7" }, year: { days: "365" } }) {
  for (const option of horizon.options) {
    const own = horizons[option.value];
    option.hidden = option.disabled = !own && option.value !== "days";
    option.text = own?.label ?? option.text;
    option.dataset.days = own?.days ?? "";
  }
  if (horizon.selectedOptions[0].disabled) horizon.value = "next";
}

const followHorizon = () => (days.value = horizon.selectedOptions[0].dataset.days || days.value);

function followDays() {
  const fitting = [...horizon.options].find((option) => option.dataset.days && option.dataset.days === days.value.trim());
  if (horizon.value !== "today") horizon.value = fitting?.value ?? "days";
}

function linkTo(step, id) {
  const holder = document.getElementById(id);
  holder.hidden = !step;
  for (const link of holder.querySelectorAll("a")) link.href = `/runs/${step?.state.run}/files/${link.dataset.file}`;
}

function showDownload() {
  const isReady = (step) => step.isFresh && !step.holder.closest("[hidden]");
  const plan = [steps.today, steps.shifts, steps.staff, steps.upgrades, steps.dataUpgrades].find(isReady);
  linkTo(plan, "download");
  linkTo([steps.forecast].find(isReady), "download-forecast");
  document.getElementById("no-plan").hidden = Boolean(plan);
  document.querySelector("#download span").textContent = plan === steps.shifts ? "Both include the shifts." : "";
  source.textContent = draft.source ?? source.dataset.usual;
}

/** Show how a form's table is read. Return the outcome, or nothing if a later reading has taken over. */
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
  return { tags: [], suggested: {}, ...outcome };
}

async function readAgain(form, { byUser = true } = {}) {
  const outcome = await read(form);
  if (!outcome) return;
  const found = outcome.tags;
  if (form === data) {
    offerHorizons(outcome.horizons);
    if (byUser && !tags().has("history")) {
      forecastWanted.checked = found.includes("past");
      suggest({ forecast: outcome.suggested.forecast ?? {} }, { overwrite: true });
      suggest(outcome.suggested);
      await useExample();
    }
    if (byUser) followHorizon();
    else followDays();
    tagged.value = found.join(" ");
    offer(tags());
  }
  save();
  document.dispatchEvent(new Event("answered"));
  if (byUser && found.includes("calls") && (found.includes("log") || found.includes("reported"))) {
    const fit = (Step.first = form === data && found.includes("reported") ? steps.report : steps[form.id]);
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
  if (form === data) withdrawSuggestions();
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

/** Fill in what goes with the example that was just read, if the table is one. */
async function useExample() {
  const button = document.querySelector(`[data-example][data-file="${CSS.escape(fileField(data).input.value)}"]`);
  if (!button) return;
  delete button.dataset.file;
  suggest(JSON.parse(button.dataset.values), { overwrite: true });
  for (const [form, names] of Object.entries(JSON.parse(button.dataset.files))) {
    for (const [name, own] of Object.entries(names)) {
      const { file, text } = await example(own);
      suggest({ [form]: { [name]: file } }, { overwrite: true });
      await fileField(formNamed(form), name).take(async () => [file], text);
    }
  }
}

for (const button of document.querySelectorAll("[data-example]")) {
  button.addEventListener("click", () => {
    fileField(data).take(async () => [(button.dataset.file = (await example(button.dataset.example)).file)]);
  });
}

editable(steps.roster);
horizon.addEventListener("input", followHorizon);
days.addEventListener("input", followDays);
for (const input of [forecastWanted, horizon, spread]) input.addEventListener("input", () => offer(tags()));
for (const kind of ["input", "files", "answered"]) document.addEventListener(kind, showDownload);
offer(tags());
for (const form of [data, formNamed("log")]) readAgain(form, { byUser: false });
for (const step of Object.values(steps)) step.resume();
