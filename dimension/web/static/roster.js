// Change a cell of a roster's grid and score the roster again, or check or repair the one that is shown.

import { fileField, upload } from "./files.js";
import { fill, formNamed, inputOf } from "./forms.js";
import { ask } from "./jobs.js";

const dialog = document.getElementById("cell");
const [shiftChoice, queueChoice] = dialog.querySelectorAll("select");
// The day comes first, since a row that starts with a name such as Sum would be read as a total.
const COLUMNS = ["day", "person", "shift", "start", "end", "queue", "breaks"];
const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
const CELLS = ".grid td:not(:last-child)";
const AWAY = { name: "away" };

// A cell takes the focus without becoming one more stop for the Tab key.
const focusOn = (cell, how) => cell && Object.assign(cell, { tabIndex: cell.tabIndex }).focus(how);
const isSame = (one, other) => one.person === other.person && one.day === other.day;

function shiftWords({ name, start, end }) {
  const times = start ? `${start}-${end}` : name;
  return [times, times.replaceAll(":00", "")].includes(name) ? times : `${times} ${name}`;
}

/** Return the cells that are filled. An absence is among them, or a repair would put its person back to work. */
function filled({ rows, evidence }) {
  const absences = evidence.people.flatMap(({ name, sick }) => sick.map((day) => ({ person: name, day, shift: AWAY.name })));
  return [...rows, ...absences.filter((own) => !rows.some((row) => isSame(row, own)))];
}

/** Return the roster as a CSV file, with the last edit of each cell. */
function asList(result, edits) {
  const kept = filled(result).filter((row) => !edits.some((edit) => isSame(edit, row)));
  const entries = [...kept, ...edits.filter((edit, k) => edit.shift && edits.findLastIndex((own) => isSame(own, edit)) === k)];
  const quoted = (text) => `"${String(text ?? "").replaceAll('"', '""')}"`;
  const lines = [COLUMNS, ...entries.map((row) => COLUMNS.map((key) => row[key]))].map((line) => line.map(quoted).join(","));
  return new Blob([lines.join("\n")]);
}

export function editable(step) {
  const [answer, given] = [step.holder.querySelector(".answer"), fileField(formNamed(step.name), "start_from")];
  const fault = step.holder.querySelector(".fault");
  let [loaded, edits, scoring, last, scrolled] = [{}, [], false, null, []];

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
    const [place, result] = [placeOf(cell), await shown()];
    const [rows, evidence, choices] = [filled(result), result.evidence, [AWAY, ...result.evidence.shifts]];
    const heading = cell.closest("table").rows[0].cells[cell.cellIndex].textContent.trim();
    const { day } = evidence.days.find((own) => [own.day, `${own.weekday} ${own.day}`].includes(heading));
    const here = { person: evidence.people[place[1] - 1].name, day };
    const now = [...rows, ...edits].findLast((row) => isSame(row, here)) ?? {};
    const isNow = (shift) => (shift ? shift.name === now.shift && shift.start === now.start && shift.end === now.end : !now.shift);
    const queues = [...new Set([...evidence.cover, ...rows].map((row) => row.queue).filter(Boolean))];
    dialog.querySelector("h2").textContent = `${here.person}, ${heading}`;
    shiftChoice.replaceChildren(new Option("off", ""), ...choices.map((own) => new Option(shiftWords(own), own.name, false, isNow(own))));
    queueChoice.replaceChildren(...queues.map((name) => new Option(name, name, false, name === now.queue)));
    queueChoice.closest(".field").hidden = !queues.length;
    dialog.returnValue = "";
    dialog.onclose = () => {
      focusOn(cellAt(place));
      const [shift, queue] = [choices[shiftChoice.selectedIndex - 1], shiftChoice.selectedIndex > 1 ? queueChoice.value : ""];
      if (!dialog.returnValue || (isNow(shift) && queue === (now.queue ?? ""))) return;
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
    if (next?.matches(CELLS)) focusOn(next);
  });
  answer.addEventListener("focusin", ({ target }) => (last = target.matches(CELLS) ? placeOf(target) : null));
  answer.addEventListener("replacing", () => {
    scrolled = [...answer.querySelectorAll(".grid")].map((grid) => [grid.getBoundingClientRect().top, grid.scrollLeft, grid.scrollTop]);
  });

  // Each week is one stop for the Tab key. A new score leaves the grid where it was, and the focus in its cell.
  new MutationObserver(() => {
    if (!scoring) edits = [];
    const grids = answer.querySelectorAll(".grid");
    for (const grid of grids) grid.querySelector("td").tabIndex = 0;
    grids[0]?.before(document.getElementById("cell-hint").content.cloneNode(true));
    const cell = last && cellAt(last);
    if (!cell || !scoring || !(dialog.open || document.activeElement === document.body)) return;
    scrolled.forEach(([, left, top], k) => grids[k]?.scrollTo(left, top));
    focusOn(cell, { preventScroll: true });
    const stay = () => scrollBy(0, grids[last[0]].getBoundingClientRect().top - scrolled[last[0]][0]);
    // The chart above the grid has no height until it is drawn.
    answer.querySelector("img")?.addEventListener("load", stay, { once: true });
    stay();
  }).observe(answer, { childList: true });

  for (const button of step.holder.querySelectorAll("[data-as-is]")) {
    button.addEventListener("click", async () => {
      if (scoring || step.busy) return;
      // A file that was added after the last answer, or was only checked by it, is taken as it is.
      const isShown = step.state.run && step.state.signature.includes(given.input.value);
      if (isShown && (!given.input.value || (await shown()).evidence.changes)) await takeShown(edits);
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
