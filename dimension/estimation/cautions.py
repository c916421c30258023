"""Tell a fit's reader what the log or report cannot show, and where the model fits it badly."""

from collections.abc import Iterator

import numpy as np

from dimension.estimation.durations import MIN_HANG_UPS
from dimension.estimation.fit import LogFit, ReportFit
from dimension.estimation.redials import MIN_FAILURES
from dimension.estimation.staffing import FEWEST_DAYS, LOW_AVAILABILITY
from dimension.models.units import DAY
from dimension.readers.logs.calls import ABANDONED, ANSWERED, BLOCKED, DIVERTED

_POOR_FIT = 0.1
"""The gap between a curve and its fit past which the reader is told."""
_FEW_IDS = 0.9


def cautions(found: LogFit, *, by_queue: bool = False) -> Iterator[str]:
    calls, patience = found.log.calls, found.patience
    if untimed := int((calls.outcome == ANSWERED).sum() - calls.timed.sum()):
        yield (
            f"Answered calls with no handle time ({untimed:,}) count as demand, but not in the mean handle time."
        )
    if (kinds := len(np.unique(calls.kind))) > 1 and not by_queue:
        yield f"{kinds:,} queues or call types are fitted as one; --queue fits one alone, and --model skills each."
    if patience is None:
        yield (
            f"The log cannot tell callers' patience, which takes {MIN_HANG_UPS} hang-ups and the waits of "
            "all calls (see --wait-column). In the scenario nobody hangs up."
        )
    elif patience.still_waiting.distance > _POOR_FIT and (calls.outcome == ABANDONED).sum() > 200:
        yield (
            "Patience is far from exponential here, so its mean holds only for waits like those in this log."
        )
    if (calls.outcome == BLOCKED).any():
        yield (
            "Some calls met a busy signal, but the log cannot tell the size of the queue: add waiting_places."
        )
    if diverted := int((calls.outcome == DIVERTED).sum()):
        yield (
            f"{diverted:,} calls left the queue by a timeout, voicemail or overflow. They count as demand, but the "
            "scenario has no such exit: to count them as hang-ups, name them in --abandoned-values."
        )
    if patience is None and found.redials and found.redials.delay:
        yield "Redials are taken out of the demand, but come back only in a plan with a patience or waiting places."
    if found.bursts and found.bursts.mmpp:
        yield (
            "Demand comes in bursts, which the scenario leaves out, so sizing from it will under-staff. A plan of "
            "the demand table at a shorter --interval follows them, and the full report describes them."
        )
    if found.calibration:
        yield from _about_availability(found, found.calibration.availability.value)
    yield from _about_redials(found)
    if found.returns.reconnecting:
        yield (
            f"{found.demand.reconnect_share:.1%} of the calls were reconnects after service, which are taken out of "
            "the fresh calls: plan those with this scenario, which adds them back. For calls that still include "
            "them, such as an export's, use `plan --reconnect 0`."
        )


def report_cautions(found: ReportFit) -> Iterator[str]:
    rows = found.observed.rows
    if "queue" in rows:
        yield (
            f"{rows['queue'].nunique():,} queues, each with its own agents, share one availability and patience, "
            "and the scenario has the sum of their calls: --queue fits one alone."
        )
    yield "A report cannot tell redials from fresh calls. The scenario's calls include them, so it has no redial."


def _about_availability(found: LogFit, availability: float) -> Iterator[str]:
    if availability == 1:
        yield (
            "The service is as good as the agents counted could give, so the availability is taken as 100%. A log "
            "does not show agents who idle for over 15 minutes, so a report with their true number may give less."
        )
    elif availability < LOW_AVAILABILITY:
        yield (
            f"An availability of {availability:.0%} is unusually low. The likely cause: the agents do work that is "
            "not in this log, or the handle time lacks their wrap-up (see --wrap-column)."
        )
    if len(np.unique(found.log.calls.arrival // DAY)) < FEWEST_DAYS:
        yield f"With under {FEWEST_DAYS} days, the availability's limits leave out how days differ: give a few weeks."


def _about_redials(found: LogFit) -> Iterator[str]:
    redials, identified = found.redials, float((found.log.calls.caller >= 0).mean())
    if redials is None:
        yield (
            f"The log cannot tell how many callers redial, which takes {MIN_FAILURES} failed and as many "
            "served calls with a caller id (see --caller-column). The demand still includes any redials, "
            "so plan it with none."
        )
        return
    if identified < _FEW_IDS:
        yield (
            f"Only {identified:.0%} of calls carry a caller id. The others are assumed to redial alike, "
            "which the log cannot confirm."
        )
    if redials.visible < 1:
        yield (
            f"Calls answered at once carry an id less often, which hides about {1 - redials.visible:.0%} of "
            "redials. The chance of a redial is corrected for that."
        )
    if redials.delay and not redials.fits_well:
        yield ("Redial delays fit their law poorly here, so their chance and mean vary with --redial-window.")
    if redials.slow:
        yield "Many redials may come after the window, so their chance is uncertain: raise --redial-window."
