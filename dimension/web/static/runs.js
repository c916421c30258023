// Name, copy, delete and compare the kept runs, and follow those that are still being made.

import { ask, Job } from "./jobs.js";

async function change(method, holder, body) {
  try {
    const { run } = await (await ask(method, `/runs/${encodeURIComponent(holder.dataset.run)}`, body)).json();
    location.assign(method === "DELETE" ? "/runs" : `/runs/${encodeURIComponent(run)}`);
  } catch (error) {
    document.getElementById("fault").textContent = error.message;
  }
}

for (const button of document.querySelectorAll("[data-action]")) {
  const holder = button.closest("[data-run]");
  button.addEventListener("click", () => {
    if (button.dataset.action === "copy") change("POST", holder);
    else if (confirm(`Delete “${holder.dataset.name}” and its files for good?`)) change("DELETE", holder);
  });
}

document.getElementById("naming")?.addEventListener("submit", (event) => {
  event.preventDefault();
  change("PATCH", event.target.closest("[data-run]"), document.getElementById("name").value);
});

const compare = document.getElementById("compare");
for (const kind of compare ? ["input", "pageshow"] : []) {
  addEventListener(kind, () => (compare.disabled = document.querySelectorAll("[name=run]:checked").length < 2));
}

for (const holder of document.querySelectorAll("[data-job]")) {
  new Job({ id: holder.dataset.job, working: holder.querySelector(".working") }).outcome.then(({ error }) => {
    if (error) holder.textContent = error.message;
    else location.reload();
  });
}
