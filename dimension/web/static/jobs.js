// Ask the server for work, show its progress, and cancel it.

const LOST = "The page has lost its server. Start “dimension serve” and open its new address. What you typed comes back if the port is the same.";

/** Fetch from the server. A refusal is thrown as an error whose message is fit to show. */
export async function ask(method, address, body) {
  const response = await fetch(address, { method, body }).catch(() => null);
  if (!response || response.status === 403) throw new Error(LOST);
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({ message: "A fault in dimension: report what its terminal shows." }));
  throw new Error(refusal.message);
}

const askJson = async (...request) => (await ask(...request)).json();

function showProgress(working, progress) {
  const bar = working.querySelector("progress");
  const count = (figure) => Math.round(figure).toLocaleString("en");
  let words = progress?.label ?? "Working";
  if (progress?.total) {
    Object.assign(bar, { max: progress.total, value: progress.done });
    words += `: ${count(progress.done)} of ${count(progress.total)}`;
  } else {
    bar.removeAttribute("value");
    words += progress?.done ? `: ${count(progress.done)}` : "…";
  }
  working.querySelector("span").textContent = words;
  working.hidden = false;
}

/** A job on the server. `outcome` resolves to its answer, or to an object with `error` or `cancelled`. */
export class Job {
  /** Start `order`, or follow the job with this `id`. Progress goes in `working`, once the job has taken a moment. */
  constructor({ order, id, working, started = () => {} }) {
    Object.assign(this, { id, working, started });
    const stopped = new Promise((resolve) => (this.stop = resolve));
    working.querySelector("button").onclick = () => this.cancel();
    this.outcome = Promise.race([this.#follow(order), stopped]).finally(() => (working.hidden = true));
  }

  async #follow(order) {
    try {
      let state = order ? await askJson("POST", "/jobs", JSON.stringify(order)) : {};
      this.id ??= state.job;
      while (!state.outcome) {
        if (this.isCancelled) return this.cancel();
        this.started(this.id);
        showProgress(this.working, state.progress);
        state = await askJson("GET", `/jobs/${this.id}`);
      }
      return state.outcome;
    } catch (error) {
      return { error: { message: error.message } };
    }
  }

  cancel() {
    this.isCancelled = true;
    this.stop({ cancelled: true });
    if (this.id) ask("DELETE", `/jobs/${this.id}`).catch(() => {});
  }
}
