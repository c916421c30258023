"""Find which column of a call log holds what, by its heading and its values."""

import re

from dimension.errors import brief, flag
from dimension.readers import matching
from dimension.readers.column import Column, text_of
from dimension.readers.headings import Vocabulary
from dimension.readers.reading import Reading
from dimension.readers.values.kinds import Kind

_SPENT = "(?:time|duration|length)"
_CALL = "(?:call|contact|interaction|conversation|session)"


def _at(event: str) -> str:
    when = "(?:date|time|datetime|timestamp|stamp|epoch|dt|ts)"
    return f"(?:call)?(?:{event})(?:{when}|at|on)?|{when}(?:call)?(?:{event})"


LOG_WORDS: Vocabulary = {
    "time": (
        _at(
            "arrival|arrived?|enqueued?|queueentry|queuestart|enteredqueue|queueenter|queued|joined|vruentry"
        ),
        _at("start|started|begin|initiation|initiated|received|offered|created")
        + "|datetime|timestamp|calldate",
        "time|timeday|calltime|when|dateandtime|hour",
        _at("entered|setup|origination"),
    ),
    "date": ("(?:call|start|arrival)?date|data|day",),
    "answer": (
        _at(
            "answer|answered|connect|connected|connectedtoagent|pickup|pickedup|accepted|bridged?"
            "|(?:service|talk|agent)start"
        ),
    ),
    "end": (
        _at(
            "end|ended|disconnect|disconnected|departure|hangup|hungup|finish|finished|released?|stop"
            "|(?:service|talk|agent)end"
        ),
        _at("terminated|closed|completed|clear|cleared"),
    ),
    "transfer": (_at("transfer|transferred"),),
    "abandon": (_at("abandon|abandoned"), "timetoabandon|abandon(?:ed)?(?:duration|wait|waittime)"),
    "wait": (
        f"(?:total)?(?:wait|waiting|queue|queuewait|queueing|queuing|q){_SPENT}|wait|waited|waiting|timequeued?|delay",
        "timetoanswer|speedanswer|answer(?:time|delay|speed)|queue",
    ),
    "ring": (f"(?:ring|ringing|alert|alerting){_SPENT}?",),
    "handle_time": (f"(?:total|agent)?(?:handle|handling){_SPENT}?|aht",),
    "talk": (
        f"(?:service|ser){_SPENT}|service",
        f"(?:total|agent)?(?:talk|talking|conversation){_SPENT}?|bill|billable{_SPENT}?|agentinteractionduration",
    ),
    "duration": ("(?:total)?(?:call)?(?:duration|length)|total(?:call)?time",),
    "hold": (f"(?:total|customer|caller|agent)?(?:on)?(?:hold|held){_SPENT}?|timeonhold",),
    "wrap": (
        f"(?:total|agent)?(?:wrap|wrapup|acw|(?:after|post)(?:call|contact)(?:work)?){_SPENT}?",
        "worktime",
    ),
    "outcome": (
        "(?:call)?(?:outcome|disposition|result)",
        "(?:call|final)?status|callstate|(?:is|was)?(?:answered|abandoned|abandon|missed)(?:yn|flag)?",
        "(?:exit|end|termination|disconnect|hangup)(?:reason|cause|type)",
    ),
    "caller": (
        "(?:caller|customer|client)(?:id|phone)?|ani|cli|calling(?:party)?|phone|src|from|msisdn",
        "source|clid|cid",
    ),
    "agent": ("(?:agent|server|operator)(?:id|name)?|answeredby|handledby",),
    "queue": ("queue(?:name|id)?|skill(?:name|group)?", "(?:call)?type"),
    "call_id": (
        f"linkedid|(?:initial|master|root|main|global|parent){_CALL}id",
        f"{_CALL}(?:id|uuid|guid|sid|key|ref|reference)|ucid",
        "uniqueid",
    ),
    "direction": (
        f"{_CALL}?direction|initiationmethod|inout",
        "(?:is)?(?:inbound|incoming|outbound|outgoing)",
    ),
    "media": ("mediatype|media",),
    "destination": (
        "(?:leg|segment|destination|to|participant)(?:type|kind)|leg|segment|purpose|lastapp",
        "destination(?:name)?|to|callee",
    ),
}
INBOUND = (
    r"(?!in uscita)(in|i|received|terminating|eingehend|ankommend|entrante?|entra[dt]a|inkomend|recebida)([\W_].*)?"
    r"|(.*[\W_])?(inbound|incoming).*"
)
NOT_INBOUND = (
    r"(out|o|internal|intercom|local|dial+ed|placed|originating|intern[eao]?|a(us|b)gehend|sortant|saliente"
    r"|sal?[ií]da|(in )?uscita|uitgaand)([\W_].*)?|(?!inbound|incoming)(.*[\W_])?(outbound|outgoing).*"
)
YES, NO = "1|y|yes|t|true|s[ií]m?|oui|ja", "0|n|no|f|false|n[aã]o|non|nein|nee"
_COUNT = re.compile(r"count|#|(\b|_)(num|number|no)(\b|_)", re.IGNORECASE)

MOMENTS: tuple[Kind, ...] = ("moment", "clock")
DURATIONS: tuple[Kind, ...] = ("number", "clock")
_LABELS: tuple[Kind, ...] = ("text", "number", "moment", "date", "empty")
_KINDS: dict[str, tuple[Kind, ...]] = {
    "time": (*MOMENTS, "number"),
    "date": ("date", "moment", "number"),
    **dict.fromkeys(("answer", "end", "transfer"), (*MOMENTS, "number")),
    **dict.fromkeys(("wait", "ring", "handle_time", "talk", "duration", "hold", "wrap"), DURATIONS),
    "outcome": ("text", "number", "empty"),
    "abandon": ("moment", *DURATIONS),
    "direction": ("text", "number"),
    "media": ("text",),
    "destination": ("text", "number"),
}
_GUESSED = {"time": "arrival", "wait": "wait", "handle_time": "handle time", "talk": "talk time"}
"""The roles that a heading with unknown words may fill."""


def _suits(reading: Reading, role: str, name: str, found: dict[str, Column]) -> bool:
    table, heading = reading.table, reading.table.column(name).heading
    if table.kind(name) not in _KINDS.get(role, _LABELS):
        return False
    if role in ("answer", "end", "transfer") and table.kind(name) == "number":
        # Counted from zero like the arrivals, and neither a flag nor a length of time.
        like_arrivals = "time" in found and table.kind(found["time"].name) == "number"
        return like_arrivals and len(set(map(text_of, table.sample(name)))) > 3
    if _KINDS.get(role) == DURATIONS and not heading.unit and _COUNT.search(name):
        return False
    if role == "abandon" and table.kind(name) != "moment":
        # A plain Abandoned is a flag, and an Abandon Time beside times of day is one of them.
        is_dated = "time" in found and table.kind(found["time"].name) == "moment"
        is_length = bool(re.search("timeto|duration|wait", heading.key)) or (
            is_dated and "time" in heading.key
        )
        has_unit = table.kind(name) == "clock" or reading.format.duration_unit
        return bool(heading.unit or (is_length and has_unit))
    if role == "direction" and re.search("bound|ing$", heading.key) and "direction" not in heading.key:
        return bool(table.column(name).fits(f"{YES}|{NO}|").all())
    if role == "caller" and heading.key == "source":
        return any(re.search(r"\d{6}", text_of(cell)) for cell in table.sample(name))
    if role == "answer" and table.kind(name) == "clock":
        texts = [text for text in map(text_of, table.sample(name)) if text.strip("0:")]
        return not all(re.match(r"0?0:[0-2]?\d:|\d\d?:\d\d$", text) for text in texts) or heading.key not in (
            "answertime",
        )
    return not (role in ("wait", "talk") and heading.key in ("queue", "service", "bill") and not heading.unit)


def _direction_by_values(reading: Reading) -> str | None:
    """Find a column such as Call Type that says inbound for some rows and outbound or internal for others."""
    table = reading.table
    for name in table.names:
        if table.kind(name) == "text" and re.search(
            "type|kind|dir|categ|class", table.column(name).heading.key
        ):
            column = table.column(name)
            if column.fits(INBOUND).any() and column.fits(NOT_INBOUND).any():
                return name
    return None


def find_roles(reading: Reading) -> dict[str, Column]:
    """Flags come first, then whole names, names with neutral words, and last names with unknown words."""
    table, found = reading.table, dict[str, Column]()
    named = [role for role in LOG_WORDS if f"{role}_column" in table.options]
    found |= {role: column for role in named if (column := table.find(role, LOG_WORDS))}
    if "queue" not in found and {"exclude_types", "queue"} & set(table.options):
        # With --queue-column none the types are joined, but only after some have been left out.
        named = [role for role in named if role != "queue"]

    def fill(role: str, names: list[str]) -> bool:
        taken = [column.name for column in found.values()]
        name = next(
            (name for name in names if name not in taken and _suits(reading, role, name, found)), None
        )
        if name and role not in found and role not in named:
            found[role] = table.column(name)
            return True
        return False

    for role, patterns in LOG_WORDS.items():
        names = table.candidates(role, patterns)
        fill(role, sorted(names, key=lambda name: table.kind(name) == "number") if role == "time" else names)
    for role in LOG_WORDS:
        fill(role, matching.with_neutral_words(table, role, LOG_WORDS, _KINDS.get(role, _LABELS)))
    for role in ("time", "answer", "end", "outcome", "wait", "handle_time", "talk"):
        has_work = role in ("handle_time", "talk") and {"handle_time", "talk"} & set(found)
        kinds = MOMENTS if role in ("time", "answer", "end") else _KINDS[role]
        names = matching.with_other_words(table, role, LOG_WORDS, kinds)
        if len(names) == 1 and not has_work and fill(role, names) and role in _GUESSED:
            option = flag(f"{'handle_time' if role == 'talk' else role}_column")
            reading.warn(
                f"{brief(names[0])} is taken as the {_GUESSED[role]}; {option} names another column."
            )
    if "time" not in found:
        moments = [name for name in table.names if table.kind(name) == "moment" and "id" not in name.lower()]
        free = [name for name in moments if all(name != column.name for column in found.values())]
        fill("time", free if len(free) == 1 and "date" not in found else [])
    if "direction" not in found and "direction" not in named and (name := _direction_by_values(reading)):
        found["direction"] = table.column(name)
    return found
