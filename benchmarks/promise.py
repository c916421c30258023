"""Count the days on which plans at 90% assurance met their target, in a back-test on a real history.

Run `python benchmarks/promise.py FILE [FILE ...] [--from DATE] [--handle-time TIME]`. Several files are parts of one
CSV table. docs/background/real-data.md has the commands behind its tables, and the sources of the data.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import dimension
from dimension.commands.results.forecast import BacktestEvidence
from dimension.commands.results.replay import Replayed

CALLERS = {"patience": "3min", "redial": "40%", "redial_time": "10min"}
GOAL = {"min_service_level": "80%", "answer_within": "20s", "target_over": "day", "assurance": "90%"}


def _row(plan: str, promised: str, found: Replayed) -> str:
    met = f"{found.days_met} ({found.days_met / found.days:.0%})"
    level, hours = found.measures["service_level"], found.server_hours / found.days
    return f"| {plan} | {promised} | {met} | {level:.1%} | {hours:,.0f} |"


def table(found: BacktestEvidence) -> Iterator[str]:
    """Yield lines of Markdown."""
    yield f"| Plan | Days promised | Days met, of {found.days} | Service level | Agent-hours a day |"
    yield "|---|---|---|---|---|"
    yield _row(f"This forecast, {found.assurance:.0%} assurance", f"{found.days_promised:.1f}", found)
    yield _row("The eight-week mean", "", found.no_margin)
    if flat := found.flat_margin:
        yield _row(f"That mean with {flat.margin:.1%} more agents, chosen in hindsight", "", flat)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="calls by interval")
    parser.add_argument("--from", dest="first_day", metavar="DATE", help="the first day to test")
    parser.add_argument("--handle-time", metavar="TIME", help="for a history that has none")
    parser.add_argument("--interval", default="30min", help="of the plans; default %(default)s")
    given = parser.parse_args()
    if missing := [path for path in given.files if not path.is_file()]:
        parser.error(f"there is no file {missing[0]}.")
    history = pd.concat(map(pd.read_csv, given.files), ignore_index=True)
    fields = CALLERS | GOAL | ({"handle_time": given.handle_time} if given.handle_time else {})
    try:
        result = dimension.forecast(
            history,
            interval=given.interval,
            backtest=True,
            backtest_from=given.first_day,
            workers=1,
            **fields,
        )
    except dimension.DimensionError as error:
        parser.error(str(error))
    found = result.evidence.backtest
    print(*table(found), sep="\n")
    print(f"\n{found.weeks} weeks from {found.first_day}.")
    print(f"WAPE {found.wape:.2%}, and {found.eight_week_wape:.2%} for the eight-week mean.")
    for day in found.by_day:
        if not day.met:
            surprise = day.calls / day.forecast_calls - 1
            print(
                f"Missed {day.day}: calls {surprise:+.1%}, service level {day.measures['service_level']:.1%}"
            )
    print(*result.warnings, sep="\n")


if __name__ == "__main__":
    main()
