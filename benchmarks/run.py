"""Run the benchmarks and print a Markdown table: python benchmarks/run.py [TOPIC ...]."""

import os
import subprocess
import sys
from importlib import import_module

TOPICS = ("retrial", "sizing", "mmpp", "bmap", "policy", "simulation", "traffic", "command")


def print_rows(topic: str) -> None:
    for row in import_module(topic).rows():
        verdict = {True: "met", False: "**missed**", None: "no peer"}[row.met]
        print(f"| {row.work} | {row.measured} | {row.target} | {verdict} |", flush=True)


def main(topics: list[str]) -> int:
    if unknown := set(topics) - set(TOPICS):
        print(f"Unknown topics {sorted(unknown)}: choose from {', '.join(TOPICS)}.", file=sys.stderr)
        return 2
    print("| Work | Measured | Target | |\n|---|---|---|---|", flush=True)
    # A process for each topic, on one thread, so that none inherits another's memory or warm caches.
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    runs = [
        subprocess.run([sys.executable, __file__, "--only", topic], env=one_thread, check=False)
        for topic in topics or TOPICS
    ]
    return int(any(run.returncode for run in runs))


if __name__ == "__main__":
    sys.exit(print_rows(sys.argv[2]) if sys.argv[1:2] == ["--only"] else main(sys.argv[1:]))
