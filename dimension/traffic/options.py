"""The options for reading a table or a log, with their help. Importing this costs nothing."""

from collections.abc import Mapping

from dimension.errors import InputError, brief, flag, refuse_unknown
from dimension.models.units import duration_in_seconds

Options = Mapping[str, object]

TABLE_OPTIONS = {
    "sheet": "The workbook's sheet, by name or by number from 1.",
    "encoding": "The text's encoding, such as cp1250, if it is misread.",
    "separator": "The character between columns, such as ';' or tab.",
    "decimal": "The decimal mark: point or comma.",
    "date_order": "How to read a date such as 03/04/2026: dmy, mdy or ymd.",
    "timezone": "Show times that carry a zone or are in UTC in this zone, such as Europe/Paris.",
    "duration_unit": "The unit of durations that have none: s, ms, min, h or d.",
    "queue": "Keep only this queue or cell.",
    "time_column": "The column of start times, with or without dates.",
    "date_column": "The column of dates, if they stand apart from the times.",
    "queue_column": "The column that names the queue or cell.",
}

INTERVAL_OPTIONS = {
    **TABLE_OPTIONS,
    "interval": "The length of a row's interval, such as 30min. Default: found from the times.",
    "calls_column": "The column of calls offered.",
    "erlangs_column": "The column of traffic in erlangs.",
    "handle_time_column": "The column of mean handle times.",
    "staff_column": "The column of agents or channels that were there, or none.",
    "abandoned_column": "The column of calls abandoned, or none.",
    "blocked_column": "The column of calls blocked, or none.",
}

FIT_OPTIONS = {
    **TABLE_OPTIONS,
    "interval": "The length of an interval in the demand table. Default: 30min.",
    "wait_column": "The column of times spent in the queue.",
    "handle_time_column": "The column of handle times.",
    "outcome_column": "The column that says whether a call was answered.",
    "answered_values": "The outcomes that mean answered, with commas between them.",
    "abandoned_values": "The outcomes that mean that the caller hung up, with commas between them.",
    "caller_column": "The column that identifies the caller, or none. It reaches no output.",
    "agent_column": "The column that identifies the agent, or none.",
    "exclude_types": "Call types or queues to leave out, such as IN,TT.",
    "redial_window": "The longest pause before a redial. Default: 1h, or 4h if redials are slow.",
    "backtest": "A second log, whose hourly abandonment is predicted from the fit and compared.",
}


def as_text(options: Options | None, known: Mapping[str, str]) -> dict[str, str]:
    """The options that were given, as the text that a flag would carry."""
    given = {key: value for key, value in (options or {}).items() if value is not None}
    refuse_unknown("option", given, known)
    texts = {}
    for key, value in given.items():
        if isinstance(value, list | tuple) and key.endswith(("_types", "_values")):
            value = ",".join(map(str, value))
        if (seconds := duration_in_seconds(value)) is not None:
            value = f"{seconds}s"
        if isinstance(value, bool | list | tuple | Mapping) or value == "":
            raise InputError(f"{flag(key)} is {brief(value)}: give text. {known[key]}")
        texts[key] = str(value)
    return texts
