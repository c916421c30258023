// Edit or load a scenario, and run any command on it.

import { example, upload } from "./files.js";
import { clearFaults, inputOf, offer, showFault } from "./forms.js";
import { Job } from "./jobs.js";
import { editable } from "./roster.js";
import { Step } from "./steps.js";

const [editor, command] = [inputOf("scenario", "scenario"), inputOf("scenario", "command")];
const [chooser, undo] = [document.getElementById("load"), document.getElementById("undo")];
let before = "";

function put(text) {
  [before, editor.value] = [editor.value, text];
  undo.hidden = !before.trim();
  clearFaults();
  command.dispatchEvent(new Event("input", { bubbles: true }));
}

/** Put the text of the file that `store` returns in the editor, if it is still wanted by then. */
async function load(store, isWanted = () => true) {
  const working = document.querySelector("#loading .working");
  const opened = (fed) => new Job({ order: { task: "open_scenario", form: "scenario", values: {}, fed }, working }).outcome;
  const { scenario, error } = await store().then(opened, (refusal) => ({ error: refusal }));
  if (error) showFault({ message: error.message, form: "scenario", field: "scenario" });
  else if (scenario !== undefined && isWanted()) put(scenario);
}

function loadFile([file]) {
  if (file) load(() => upload(file.name, file));
}

const examples = document.querySelectorAll("[data-example]");
for (const button of examples) {
  button.addEventListener("click", ({ detail }) => {
    command.value = button.dataset.command;
    load(async () => (await example(button.dataset.example)).file, () => !detail?.ifEmpty || !editor.value);
  });
}
chooser.addEventListener("change", () => {
  loadFile(chooser.files);
  chooser.value = "";
});
editor.addEventListener("drop", (event) => loadFile(event.dataTransfer.files));
undo.addEventListener("click", () => put(before));
command.addEventListener("input", () => offer(new Set([command.value])));

offer(new Set([command.value]));
for (const { value } of command.options) {
  const step = new Step(`any-${value}`);
  if (value === "roster") editable(step);
  step.resume();
}
if (!editor.value && !location.search) examples[0].dispatchEvent(new CustomEvent("click", { detail: { ifEmpty: true } }));
