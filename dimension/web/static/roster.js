// Change a cell of a roster's grid and score the roster again, or check or repair the one that is shown.

import { fileField, upload } from "./files.js";
import { fill, formNamed, inputOf } from "./forms.js";
import { ask } from "./jobs.js";

const dialog = document.getElementById("cell");
const [shiftChoice, queueChoice] = dialog.querySelectorAll("select");
const COLUMNS = ["person", "day", "shift", "start", "end", "queue", "breaks"];
const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
const CELLS = ".grid td:not(:last-child)";

const isSame = (one, other) => one.person === other.person && one.day === other.day;
const shiftWords = ({ name, start, end }) => (name === `${start}-${end}` ? name : `${start}-${end} ${name}`);

/** Return the roster as a CSV file, with the last edit of each cell. */
function asList({ rows }, edits) {
  const kept = rows.filter((row) => !edits.some((edit) => isSame(edit, row)));
  const entries = [...kept, ...edits.filter((edit, k) => edit.shift && edits.findLastIndex((own) => isSame(own, edit)) === k)];
  const quoted = (text) => `"${String(text ?? "").replaceAll('"', '""')}"`;
  const lines = [COLUMNS, ...entries.map((row) => COLUMNS.map((key) => row[key]))].map((line) => line.map(quoted).join(","));
  return new Blob([lines.join("\n")]);
}

export function editable(step) {
  const [answer, given] = [step.holder.querySelector(".answer"), fileField(formNamed(step.name), "start_from")];
  const fault = step.holder.querySelector(".fault");
  let [loaded, edits, scoring, last] = [{}, [], false, null];

  function shown() {
    const { run } = step.state;
    if (loaded.run !== run) loaded = { run, result: ask("GET", `/runs/${run}/files/roster.json`).then((own) => own.json()) };
    return loaded.result;
  }

  const takeShown = (changes) => given.take(async () => [await upload("your-roster.csv", asList(await shown(), changes))]);
  const cellAt = ([table, row, column]) => answer.querySelectorAll(".grid table")[table]?.rows[row]?.cells[column];
  const placeOf = (cell) => [[...answer.querySelectorAll(".grid table")].indexOf(cell.closest("table")), cell.parentElement.rowIndex, cell.cellIndex];

  function run(asIs) {
    fill({ [step.name]: { as_is: asIs } });
    return step.run();
  }

  /** Edits that are made while the roster is being scored wait for the next turn. */
  async function score() {
    for (scoring = true; edits.length; ) {
      await step.busy;
      const sent = [...edits];
      await takeShown(sent);
      if (!(await run(true))) break;
      edits = edits.slice(sent.length);
      paint();
    }
    scoring = false;
    if (fault.textContent) fault.scrollIntoView({ block: "center" });
  }

  function paint() {
    for (const { place, words } of edits) Object.assign(cellAt(place) ?? {}, { textContent: words, className: "changed" });
  }

  async function open(cell) {
    const [{ rows, evidence }, place] = [await shown(), placeOf(cell)];
    const heading = cell.closest("table").rows[0].cells[cell.cellIndex].textContent.trim();
    const { day } = evidence.days.find((own) => [own.day, `${own.weekday} ${own.day}`].includes(heading));
    const here = { person: evidence.people[place[1] - 1].name, day };
    const now = [...rows, ...edits].findLast((row) => isSame(row, here)) ?? {};
    const isNow = (shift) => (shift ? shift.name === now.shift && shift.start === now.start && shift.end === now.end : !now.shift);
    const queues = [...new Set([...evidence.cover, ...rows].map((row) => row.queue).filter(Boolean))];
    dialog.querySelector("h2").textContent = `${here.person}, ${heading}`;
    shiftChoice.replaceChildren(new Option("Off", ""), ...evidence.shifts.map((own) => new Option(shiftWords(own), own.name, false, isNow(own))));
    queueChoice.replaceChildren(...queues.map((name) => new Option(name, name, false, name === now.queue)));
    queueChoice.closest(".field").hidden = !queues.length;
    dialog.returnValue = "";
    dialog.onclose = () => {
      cellAt(place)?.focus();
      const [shift, queue] = [evidence.shifts[shiftChoice.selectedIndex - 1], queueChoice.value];
      if (!dialog.returnValue || (isNow(shift) && (!shift || queue === (now.queue ?? "")))) return;
      edits.push({ ...here, ...shift, shift: shift?.name, queue, place, words: shift ? shiftWords(shift) : "" });
      paint();
      if (!scoring) score();
    };
    dialog.showModal();
  }

  const tryToOpen = (cell) => open(cell).catch((error) => (fault.textContent = error.message));
  answer.addEventListener("click", ({ target }) => target.closest(CELLS) && tryToOpen(target.closest(CELLS)));
  answer.addEventListener("keydown", (event) => {
    const [cell, move] = [event.target.closest(CELLS), MOVES[event.key]];
    if (!cell || !(move || ["Enter", " "].includes(event.key))) return;
    event.preventDefault();
    if (!move) return tryToOpen(cell);
    const [table, row, column] = placeOf(cell);
    const next = cellAt([table, row + move[0], column + move[1]]);
    if (next?.matches(CELLS)) Object.assign(next, { tabIndex: -1 }).focus();
  });
  answer.addEventListener("focusin", ({ target }) => (last = target.matches(CELLS) ? placeOf(target) : null));

  // Each week is one stop for the Tab key. A new answer gives the focus back to the cell that had it.
  new MutationObserver(() => {
    if (!scoring) edits = [];
    const grids = answer.querySelectorAll(".grid");
    for (const grid of grids) grid.querySelector("td").tabIndex = 0;
    grids[0]?.before(document.getElementById("cell-hint").content.cloneNode(true));
    const cell = last && cellAt(last);
    if (cell && cell.tabIndex) cell.tabIndex = -1;
    if (cell && document.activeElement === document.body) cell.focus();
  }).observe(answer, { childList: true });

  for (const button of step.holder.querySelectorAll("[data-as-is]")) {
    button.addEventListener("click", async () => {
      if (scoring || step.busy) return;
      // A file that was added after the last answer takes that answer's place.
      if (step.state.run && step.state.signature.includes(given.input.value)) await takeShown(edits);
      if (given.input.value) run(Boolean(button.dataset.asIs));
      else fault.textContent = "Make a roster first, or add your own.";
    });
  }
  if (step.name !== "roster") return;
  step.holder.addEventListener("click", ({ target }) => {
    if (target !== step.button || step.busy) return;
    given.take(async () => []);
    fill({ roster: { as_is: "" } });
  }, { capture: true });
  inputOf("roster", "keep_until").addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
}

for (const button of dialog.querySelectorAll("button")) button.addEventListener("click", () => dialog.close(button.value));
for (const choice of [shiftChoice, queueChoice]) {
  choice.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    dialog.close("change");
  });
}
