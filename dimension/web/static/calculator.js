// Answer as the user types, for whichever field is the unknown.

import { clearFaults, decorate, draft, inputOf, save, showFault, unfold, values } from "./forms.js";
import { Job } from "./jobs.js";
import { Step } from "./steps.js";

const form = document.forms[0];
const [live, inShort, unknown] = ["live", "in-short", "unknown"].map((id) => document.getElementById(id));
const [answer, kept] = [live.querySelector(".answer"), document.querySelector(".kept")];
// An answer that comes sooner is awaited, since stopping it would gain nothing.
const PATIENCE_MS = 150;
// Half-typed text is no fault yet, so a refusal waits for a pause.
const PAUSE_MS = 500;
let job, isWanted, faultTimer, answering;
let sought = unknown.value;
const sized = unknown.options[0].value;

function markUnknown() {
  for (const input of form.querySelectorAll(".entry input")) input.readOnly = input.name === sought;
  unfold(inputOf(form.id, sought));
}

function show({ html, headline, found, error }) {
  clearFaults();
  answer.classList.toggle("faded", !html);
  inputOf(form.id, sought).value = found ?? "";
  inShort.textContent = headline ?? "";
  if (html) answer.innerHTML = html;
  if (error) faultTimer = setTimeout(() => refuse(error), PAUSE_MS);
  decorate();
  save();
}

function refuse(error) {
  const fault = live.querySelector(".fault");
  fault.textContent = inShort.textContent = error.message;
  showFault(error, fault);
}

async function answerLatest() {
  while (isWanted) {
    isWanted = false;
    const typed = { [form.id]: { ...values()[form.id], unknown: sought } };
    const order = { task: "calculate", form: form.id, values: typed, narrow: live.clientWidth < 520 };
    job = new Job({ order, working: live.querySelector(".working"), started: () => answer.classList.add("faded") });
    const outcome = await job.outcome;
    if (!isWanted) show(outcome);
  }
  job = null;
}

function calculate() {
  clearTimeout(faultTimer);
  kept.textContent = "";
  for (const own of unknown.querySelectorAll("[data-needs]")) own.disabled = !inputOf(form.id, own.dataset.needs).value.trim();
  isWanted = true;
  const running = job;
  if (running) setTimeout(() => running === job && running.cancel(), PATIENCE_MS);
  else answering = answerLatest();
}

/** The servers that were found become an input. Any other unknown gets back what was typed in it. */
async function changeUnknown() {
  if (sought === sized) await answering;
  if (sought !== sized) inputOf(form.id, sought).value = draft.setAside ?? "";
  draft.setAside = inputOf(form.id, unknown.value).value;
  begin();
}

function linkTo({ run }) {
  const link = Object.assign(document.createElement("a"), { href: `/runs/${run}`, textContent: "Open it" });
  kept.replaceChildren("Kept, with its whole report. ", link);
}

function begin() {
  sought = unknown.value;
  clearFaults();
  markUnknown();
  calculate();
}

new Step(form.id, { done: linkTo }).resume();
form.addEventListener("input", (event) => (event.target === unknown ? changeUnknown() : calculate()));
// The fields are reset only after the event.
form.addEventListener("reset", () => setTimeout(begin));
begin();
