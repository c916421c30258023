"""The flags of `plan`."""

import click

from dimension.cli.flags import (
    Flag,
    cluster_flags,
    described_flags,
    field_flags,
    solver_flags,
    target_flags,
)
from dimension.cli.headcount_flags import headcount_flags
from dimension.readers.options import INTERVAL_OPTIONS


def parameters() -> list[click.Parameter]:
    heading, path = "The plan", click.Path(readable=False)
    network = "An upgrade list from cells' hourly counters"
    email = "Email and other work that can wait"
    demand = (
        "What the traffic column counts: fresh (the default), attempts (redials included) "
        "or carried (only what got through)."
    )
    return [
        click.Argument(["table"], type=path, metavar="FILE"),
        Flag("scenario", "A scenario with the fields and targets.", heading, type=path, metavar="FILE"),
        Flag(
            "groups", "A table of groups of agents who share the queues.", heading, type=path, metavar="FILE"
        ),
        Flag("demand", demand, heading, metavar="KIND"),
        Flag("verify", "Simulate whole days, and mark the intervals that miss.", heading, is_flag=True),
        Flag(
            "refine", "Adjust the staffing until every interval holds in simulation.", heading, is_flag=True
        ),
        Flag(
            "shifts",
            "A table of shifts, costs and breaks: find the cheapest cover.",
            heading,
            type=path,
            metavar="FILE",
        ),
        Flag("shift_max", "Whether a shift's max holds for each queue or for all.", heading, metavar="SCOPE"),
        Flag("allow_gaps", "Accept the best partial cover, and list what is short.", heading, is_flag=True),
        Flag(
            "target_over",
            "Meet the targets in each interval (the default) or over each day.",
            heading,
            metavar="SPAN",
        ),
        Flag(
            "interval_floor",
            "With --target-over day, what every interval must still meet, such as 70%.",
            heading,
            metavar="BOUND",
        ),
        Flag(
            "for",
            "patience: find it from the table's staffing and hang-ups.",
            heading,
            to="solve_for",
            metavar="FIELD",
        ),
        Flag(
            "interval_error",
            "Each interval's own forecast error, beside the day's.",
            heading,
            metavar="SHARE",
        ),
        Flag("replay", "Run the plan against the calls that came.", heading, type=path, metavar="FILE"),
        Flag("min_staff", "The fewest agents in any interval.", heading, metavar="N"),
        Flag(
            "fractional", "Carry fractional agents through shrinkage and the totals.", heading, is_flag=True
        ),
        Flag(
            "work",
            "live or deferred. Default: deferred if it may wait an hour or more.",
            email,
            metavar="KIND",
        ),
        Flag("opening_backlog", "Items waiting at the start.", email, metavar="N"),
        Flag("closing_backlog", "Items that may be left at the end.", email, metavar="N"),
        *headcount_flags(),
        Flag("busy_hour", "time-consistent (the default), daily-peak, or none.", network, metavar="KIND"),
        Flag("growth", "The traffic's growth in a year, such as 30%.", network, metavar="SHARE"),
        Flag("budget", "Transceivers to place where they save the most customers.", network, metavar="N"),
        *(
            flag
            for flag in field_flags(hidden=("servers", "guard", "arrival_rate", "erlangs", "load"))
            if flag.name != "groups"
        ),
        *target_flags(),
        *described_flags(INTERVAL_OPTIONS, "Reading the table"),
        *solver_flags(),
        *cluster_flags(),
    ]
