"""Time the calculator in Chromium, from a change of a field until the new answer and its chart are on the screen."""

import sys
import tempfile
import time
from pathlib import Path
from statistics import median

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from chromium import Browser
from served import Served

from dimension.examples import content

TARGET_MS, CHANGES = 200, 21
TIMED = """new Promise((done) => {{
    const [input, answer] = ["[name={field}]", "#live .answer"].map((own) => document.querySelector(own));
    const shown = () => requestAnimationFrame(() => setTimeout(() => done(performance.now() - start)));
    const watch = new MutationObserver(() => (watch.disconnect(), answer.querySelector("img").decode().then(shown)));
    watch.observe(answer, {{ childList: true }});
    const start = performance.now();
    input.value = "{value}";
    input.dispatchEvent(new Event("input", {{ bubbles: true }}));
}})"""
# Each row has its screen, what is set first, the field that changes, and that field's first value.
ROWS = {
    "Agents, for 300 calls": ("/", {}, "calls", 300),
    "Agents, for 3,000 calls": ("/", {}, "calls", 3000),
    "Agents, for 30,000 calls": ("/", {}, "calls", 30000),
    "Agents, with a forecast error of 10%": ("/", {"forecast_error": "10"}, "calls", 300),
    "Calls that 43 agents can take": ("/", {"servers": "43", "unknown": "calls"}, "handle_time", 230),
    "Service level of 43 agents": ("/", {"servers": "43", "unknown": "min_service_level"}, "calls", 290),
    "Channels of a cell": ("/cell", {}, "erlangs", 30),
    "Channels and guard channels": ("/cell", {"handover_share": "20", "max_dropping": "0.2"}, "erlangs", 30),
}


def row(browser, served, work, screen, given, field, first):
    browser.open(f"{served.base}/runs")
    browser.value("localStorage.clear()")
    browser.open(served.base + screen)
    browser.text("#live .decision")
    for name, value in given.items():
        browser.choose(f"[name={name}]", value)
    time.sleep(3)
    times = [browser.value(TIMED.format(field=field, value=first + k)) for k in range(1 + CHANGES)][1:]
    figures = f"{median(times):,.0f} ms | {max(times):,.0f} ms | {TARGET_MS / median(times):.2f}"
    print(f"| {work} | {figures} |", flush=True)


def main():
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        Served(Path(folder, "runs")) as served,
    ):
        browser = Browser(Path(folder, "profile"))
        browser.open(served.address)
        browser.text("#live .decision")
        time.sleep(10)
        # By now a second worker is compiling the other kernels, in a job's folder.
        while any((served.workspace / ".jobs").iterdir()):
            time.sleep(1)
        print(f"| Finding | Median | Slowest of {CHANGES} | {TARGET_MS} ms / median |\n|---|---|---|---|")
        for work, parts in ROWS.items():
            row(browser, served, work, *parts)
        scenario = {"scenario": "servers = 43\n" + content("call-center")}
        served.start(
            "run", "any-simulate", {"scenario": scenario, "any-simulate": {"customers": "2000000000"}}
        )
        row(
            browser, served, "Agents, for 300 calls, beside a long simulation", *ROWS["Agents, for 300 calls"]
        )
        browser.close()


if __name__ == "__main__":
    main()
