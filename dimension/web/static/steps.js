// A step runs one form's command, shows its answer, and knows whether that still fits the inputs.

import { filesStored } from "./files.js";
import { clearFaults, draft, formNamed, save, showFault, values } from "./forms.js";
import { ask, Job } from "./jobs.js";

export class Step {
  /** This step fills in fields that the others take, so they wait while it works. */
  static first;

  /** `feeder` returns the step whose table this one reads, and `lacks` one that must run first. `done` hears outcomes. */
  constructor(name, { feeder = () => null, lacks = () => null, done = () => {} } = {}) {
    Object.assign(this, { name, feeder, lacks, done });
    this.holder = document.querySelector(`[data-step="${name}"]`);
    this.button = this.holder.querySelector(".start");
    this.button.addEventListener("click", (event) => {
      event.preventDefault();
      this.run();
    });
    for (const kind of ["input", "files", "answered"]) document.addEventListener(kind, () => this.#mark());
  }

  get state() {
    return (draft.steps[this.name] ??= {});
  }

  /** Return text that changes whenever something that this step takes does. */
  #signature() {
    const typed = values();
    const taken = formNamed(this.name).dataset.uses.trim().split(/\s+/).map((used) => used.split("."));
    return JSON.stringify([this.feeder()?.state.fed, taken.map(([form, field]) => (field ? typed[form][field] : typed[form]))]);
  }

  get isFresh() {
    return Boolean(this.state.run) && this.state.signature === this.#signature() && (this.feeder()?.isFresh ?? true);
  }

  #mark() {
    const isOutdated = Boolean(this.state.run) && !this.isFresh;
    this.holder.querySelector(".answer")?.classList.toggle("faded", isOutdated);
    this.holder.querySelector(".outdated")?.toggleAttribute("hidden", !isOutdated);
  }

  /** Show the last answer again after a reload, and follow a job that is still running. */
  resume() {
    if (this.state.job) this.#busy(() => this.#finish({ id: this.state.job.id }, this.state.job.signature, this));
    this.#show();
  }

  forget() {
    this.job?.cancel();
    draft.steps[this.name] = {};
    this.#show();
  }

  async #show() {
    const [answer, run] = [this.holder.querySelector(".answer"), this.state.run];
    const html = answer && run && (await ask("GET", `/runs/${run}/answer`).then((own) => own.text(), () => ""));
    if (run !== this.state.run) return;
    answer?.dispatchEvent(new Event("replacing"));
    if (answer) answer.innerHTML = html || "";
    if (answer && !html) delete this.state.run;
    for (const part of answer?.querySelectorAll("section, details") ?? []) {
      const title = part.querySelector("h2").textContent;
      if (!JSON.parse(this.holder.dataset.shows).some((start) => title.startsWith(start))) part.remove();
    }
    document.dispatchEvent(new Event("answered"));
  }

  /** Do `work` unless this step is at work already, and return whether it got an answer. */
  #busy(work) {
    this.button.setAttribute("aria-disabled", "true");
    this.busy ??= work().finally(() => {
      this.busy = null;
      this.button.removeAttribute("aria-disabled");
    });
    return this.busy;
  }

  /** Run the step, after any that feed it. Their progress shows at the step whose button was `pressed`. */
  run(pressed = this) {
    return this.#busy(async () => {
      clearFaults(this.holder);
      for (const field of document.querySelectorAll(".field:has([aria-invalid])")) clearFaults(field);
      await filesStored();
      if (Step.first !== this) await Step.first?.busy;
      const feeder = this.feeder();
      for (const earlier of [feeder?.isFresh ? null : feeder, this.lacks()]) {
        if (earlier && !(await earlier.run(pressed))) return false;
      }
      const order = { task: "run", form: this.name, values: values(), fed: feeder?.state.fed };
      return this.#finish({ order }, this.#signature(), pressed);
    });
  }

  async #finish(which, signature, pressed) {
    const started = (id) => {
      this.state.job = { id, signature };
      save();
    };
    this.job = new Job({ ...which, working: pressed.holder.querySelector(".working"), started });
    const outcome = await this.job.outcome;
    delete this.state.job;
    if (outcome.error) showFault(outcome.error, pressed.holder.querySelector(".fault"), { focus: true });
    if (outcome.cancelled && document.activeElement.closest(".working")) pressed.button.focus();
    if (outcome.run) {
      draft.steps[this.name] = { signature, run: outcome.run, fed: outcome.fed };
      await this.#show();
      await this.done(outcome, pressed === this);
      if (pressed === this) this.#reveal();
    }
    save();
    return Boolean(outcome.run);
  }

  /** Bring the answer into view, unless the user has moved on. */
  #reveal() {
    const [answer, active] = [this.holder.querySelector(".answer"), document.activeElement];
    if (active.form !== formNamed(this.name) || this.button.type !== "submit") return;
    if (active === this.button) answer.focus({ preventScroll: true });
    answer.scrollIntoView({ block: "nearest" });
  }
}

// Enter in a field presses its form's button, if it has one, and never loads another page.
document.addEventListener("submit", (event) => event.preventDefault());
