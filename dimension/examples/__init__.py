"""Provide scenarios and synthetic tables to start from."""

from dataclasses import dataclass
from importlib import import_module, resources


@dataclass(frozen=True)
class Example:
    file: str
    about: str
    command: str
    maker: str | None = None
    """The module and function that make a table; a scenario is a file in this package."""


_CALLERS = "--patience 2min --redial 20% --redial-time 10min --min-service-level 80% --answer-within 20s"

EXAMPLES = {
    "call-center": Example("call-center.toml", "Agents for one busy half hour.", "dimension size {}"),
    "skills": Example("skills.toml", "Groups of agents who share three queues.", "dimension size {}"),
    "cell": Example("cell.toml", "Channels and guard channels for one radio cell.", "dimension size {}"),
    "data-cell": Example("data-cell.toml", "The step to buy for one LTE cell.", "dimension size {}"),
    "random-access": Example(
        "random-access.toml", "The barring for a burst of devices.", "dimension optimize {}"
    ),
    "multirate": Example("multirate.toml", "Resource blocks for voice, video and data.", "dimension size {}"),
    "retrial": Example("retrial.toml", "Lines whose blocked callers always try again.", "dimension size {}"),
    "mmpp": Example("mmpp.toml", "Lines for bursty traffic.", "dimension size {}"),
    "bmap": Example("bmap.toml", "Batch arrivals and phase-type times.", "dimension threshold {}"),
    "finite": Example("finite.toml", "The best chance of giving up, for a reward.", "dimension optimize {}"),
    "multiclass": Example("multiclass.toml", "Two classes with an orbit each.", "dimension stability {}"),
    **{
        name: Example(f"{name}.toml", f"A declared chain: {about}.", f"dimension {command} {{}}")
        for name, about, command in (
            ("breakdowns", "servers that fail", "size"),
            ("vacations", "when a server should return", "optimize"),
            ("feedback", "callers who are not helped at once", "stability"),
            ("outgoing", "outgoing calls blended with inbound ones", "optimize"),
            ("collisions", "stations that share a channel", "optimize"),
            ("negative", "negative customers, who remove others", "stability"),
            ("priorities", "an urgent queue beside the orbit", "size"),
            ("retry-storm", "a service whose clients time out and retry", "size"),
        )
    },
    "day": Example(
        "day.csv", "A synthetic day of half-hourly calls.", f"dimension plan {{}} {_CALLERS}", "tables:day"
    ),
    "emails": Example(
        "emails.csv",
        "A synthetic working week of hourly emails.",
        "dimension plan {} --handle-time 6min --min-service-level 90% --answer-within 24h",
        "tables:emails",
    ),
    "history": Example(
        "history.csv",
        "Twenty synthetic weeks of half-hourly calls.",
        "dimension forecast {} --days 7 --redial 20% --out forecast.csv",
        "history:history",
    ),
    "year": Example(
        "year.csv",
        "Two and a half synthetic years of daily calls.",
        "dimension forecast {} --days 365 --holidays US",
        "year:year",
    ),
    "events": Example(
        "events.csv",
        "Synthetic mailings and other events, past and coming, for those years.",
        "dimension forecast year.csv --events {} --days 365 --holidays US",
        "year:events",
    ),
    "today": Example(
        "today.csv",
        "Synthetic half-hourly calls and service levels that stop at 11:00.",
        "dimension forecast {} --today --redial 20% --out rest.csv",
        "history:today",
    ),
    "cells": Example(
        "cells.csv",
        "Synthetic busy-hour erlangs of 200 cells.",
        "dimension plan {} --max-blocking 2%",
        "tables:cells",
    ),
    "counters": Example(
        "counters.csv",
        "A synthetic week of hourly counters of 60 cells.",
        "dimension plan {} --transceiver-channels gsm --max-blocking 2% --growth 30% --budget 10",
        "counters:counters",
    ),
    "lte": Example(
        "lte.csv",
        "Twelve synthetic weeks of hourly counters of 24 LTE cells.",
        "dimension plan {} --max-utilization 70% --min-user-throughput 5Mbps --budget 12",
        "counters:lte",
    ),
    "shifts": Example(
        "shifts.csv",
        "Shifts and costs that cover the synthetic day.",
        f"dimension plan day.csv --shifts {{}} {_CALLERS}",
    ),
    "breaks": Example(
        "breaks.csv",
        "Those shifts with lunch and breaks.",
        f"dimension plan day.csv --shifts {{}} {_CALLERS}",
    ),
    "need": Example(
        "need.csv",
        "The people required in each hour of a synthetic week.",
        "dimension roster {} --people people.csv --shifts shifts.csv",
        "team:need",
    ),
    "people": Example(
        "people.csv",
        "A synthetic team for that week, with contracts and leave.",
        "dimension roster need.csv --people {} --shifts shifts.csv",
        "team:people",
    ),
    "requests": Example(
        "requests.csv",
        "Some wishes of that team.",
        "dimension roster need.csv --people people.csv --shifts shifts.csv --requests {}",
    ),
    "fte": Example(
        "fte.csv",
        "The full-time equivalents needed in each month of a synthetic year.",
        "dimension hire {} --heads 56 --attrition 3% --ramp 0%,50%,80% --class-size 6..25 "
        "--monthly-cost 3000 --hire-cost 2000",
    ),
    "months": Example(
        "months.csv",
        "A synthetic year of monthly calls.",
        f"dimension plan {{}} --open 'Mon-Fri 08:00-20:00' --paid-hours 40 --aht 4min {_CALLERS}",
    ),
    "report": Example(
        "report.csv",
        "Two synthetic weeks of half hours, with their agents and service.",
        "dimension review {} --availability 95% --patience 3min --answer-within 20s",
        "report:report",
    ),
    "expected": Example(
        "expected.csv",
        "The synthetic forecast for those weeks, whose plan `review --plan` takes.",
        "dimension plan {} --patience 3min --min-service-level 80% --answer-within 20s --out plan.json",
        "report:expected",
    ),
    "call-log": Example(
        "call-log.csv", "A synthetic call-by-call log.", "dimension fit {}", "call_log:sample_log"
    ),
}


def content(name: str) -> str:
    example = EXAMPLES[name]
    if example.maker is None:
        return resources.files(__name__).joinpath(example.file).read_text(encoding="utf-8")
    module, function = example.maker.split(":")
    return str(getattr(import_module(f"{__name__}.{module}"), function)())
