// Take tables that are chosen, dropped or pasted, and store them in the workspace.

import { clearFaults, save } from "./forms.js";
import { ask } from "./jobs.js";

const MOST_BYTES = Number(document.body.dataset.mostUpload);
// A longer paste would make its box slow, so it is stored without being shown.
const LONGEST_SHOWN = 50_000;

export async function upload(name, content) {
  if (content.size > MOST_BYTES) {
    throw new Error(`${name} is more than the page takes, ${MOST_BYTES / 2 ** 20} MB: use the command line.`);
  }
  return (await (await ask("POST", `/files?name=${encodeURIComponent(name)}`, content)).json()).file;
}

/** Store an example, and return its stored `file` and its `text`. */
export const example = async (name) => (await ask("POST", `/examples/${name}`)).json();

/** A file field holds the stored names of its files, one a line. It fires `files` when they change. */
class FileField {
  pending = Promise.resolve();
  changes = 0;

  constructor(holder) {
    this.holder = holder;
    [this.input, this.box, this.added] = ["[type=hidden]", "textarea", ".added"].map((own) => holder.querySelector(own));
    const [chooser, zone] = [holder.querySelector("[type=file]"), holder.querySelector(".drop")];
    chooser.addEventListener("change", () => {
      this.takeFiles([...chooser.files]);
      chooser.value = "";
    });
    zone.addEventListener("dragover", () => zone.classList.add("over"));
    zone.addEventListener("dragleave", () => zone.classList.remove("over"));
    zone.addEventListener("drop", (event) => {
      zone.classList.remove("over");
      this.takeFiles([...event.dataTransfer.files]);
    });
    this.box.addEventListener("paste", (event) => this.#paste(event));
    this.box.addEventListener("input", () => this.#edit());
    this.added.querySelector("button").addEventListener("click", () => {
      this.take(async () => []);
      chooser.focus();
    });
    this.starter = holder.querySelector("[data-starter]");
    this.starter?.addEventListener("click", async () => {
      this.box.focus();
      await this.takeText((await example(this.starter.dataset.starter)).text);
    });
    this.#show();
  }

  #stored(text) {
    const name = this.starter ? `${this.input.name}.csv` : `pasted-${this.input.name}.csv`;
    return async () => (text.trim() ? [await upload(name, new Blob([text]))] : []);
  }

  /** A paste that fills the box is a new table, and any other is an edit. */
  #paste(event) {
    const text = event.clipboardData.getData("text/plain");
    if (this.box.selectionEnd - this.box.selectionStart < this.box.value.length || !text) return;
    event.preventDefault();
    this.take(this.#stored(text), text.length > LONGEST_SHOWN ? "" : text);
  }

  /** Store the box's text once the typing pauses. */
  #edit() {
    const [text, change] = [this.box.value, ++this.changes];
    const paused = new Promise((resolve) => setTimeout(resolve, 350));
    this.pending = Promise.all([this.pending, paused]).then(() => {
      if (change === this.changes) return this.#set(this.#stored(text), this.hadText);
    });
  }

  takeFiles(files) {
    if (files.length) this.take(() => Promise.all(files.map((file) => upload(file.name, file))));
  }

  takeText(text) {
    return this.take(this.#stored(text), text);
  }

  /** Put the files that `store` returns in place of those so far. */
  take(store, text = "") {
    this.box.value = text;
    this.changes++;
    this.pending = this.pending.then(() => this.#set(store, false));
    return this.pending;
  }

  async #set(store, isEdit) {
    clearFaults(this.holder);
    this.#show("Adding…");
    try {
      this.input.value = (await store()).join("\n");
      this.input.dispatchEvent(new CustomEvent("files", { bubbles: true, detail: { isEdit } }));
    } catch (error) {
      this.holder.querySelector(".fault").textContent = error.message;
    }
    this.#show();
    save();
  }

  #show(words) {
    const names = this.input.value.split("\n").map((stored) => stored.split("/").pop());
    this.added.hidden = !words && !this.input.value;
    if (this.starter) this.starter.hidden = !this.added.hidden;
    this.added.querySelector("span").textContent = words ?? names.join(", ");
    this.box.rows = this.box.value ? 7 : Math.max(2, this.box.placeholder.split("\n").length);
    this.hadText = Boolean(this.box.value);
  }
}

const fields = new Map([...document.querySelectorAll(".is-file")].map((holder) => [holder, new FileField(holder)]));

export const fileField = (form, name) => fields.get(form.querySelector(name ? `[data-field=${name}]` : ".is-file"));
export const filesStored = () => Promise.all([...fields.values()].map((field) => field.pending));

// A file that misses its field would take the browser away from the page.
for (const kind of ["dragover", "drop"]) {
  addEventListener(kind, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
}
