"""List the names that tables of intervals give their columns."""

import re

from dimension.readers.headings import Vocabulary, heading

_CALLS = "(?:calls?|contacts?|interactions?)"
_OTHER_WORK = "(?:emails|mails|chats|tickets|cases|messages|conversations|requests|items|tasks)"
_MEAN = "(?:avg|average|mean)"
_HANDLE = "(?:handle|handling|service|holding|call)(?:time|duration|length)"
_CELL = "(?:[guen]?cell|eutrancell|sector)(?:name|id)?"
_SITE = "(?:bts|site|e?nodeb|gnodeb)(?:name|id)?"
RADIO_NAMES = (_CELL, _SITE, "nename|bsc")
"""A cell's name may be unique only within its site or controller."""
_NOT_SPEECH = "(?!.*(?:sdcch|pdch|drop|cong|block|fail|lost|capacity))"
_SPAN = "(?:interval|period|slot|timeslot)"

INTERVAL_WORDS: Vocabulary = {
    "time": (
        f"{_SPAN}?(?:start|begin)(?:s|ing)?{_SPAN}?(?:date)?(?:time|at)?|datetime|timestamp|dateandtime",
        "time|timeday|from|zeit|uhrzeit|beginn|heure|debut|hora|inicio|tijd",
        f"(?:time)?{_SPAN}(?:time)?|hour|hr|hourday|halfhour|quarterhour|when|intervall|intervalle|intervalo|stunde|ds",
    ),
    "date": (
        "(?:start|call|row|report|interval)?date|datum|fecha|data",
        "day|tag|jour|dia",
        "(?:year)?month(?:year|start|end|ending)?|monat|mois|mes",
        "week(?:start|starting|commencing|beginning|end|ending)?|wc",
    ),
    "weekday": ("weekday|dayweek|dow|dayname|wochentag|day|tag|jour|dia",),
    "end": (f"{_SPAN}?(?:end|stop)(?:s|ing)?{_SPAN}?(?:date)?(?:time|at)?|to|until|ende",),
    "length": (f"{_SPAN}(?:length|duration)|granularity(?:period)?|length|minutes",),
    "calls": (
        f"fresh{_CALLS}|freshdemand",
        f"(?:total)?{_CALLS}?(?:offered|offer){_CALLS}?|nco",
        f"{_CALLS}(?:queued|received|presented|entered)|(?:received|presented|queued){_CALLS}?",
        f"(?:total|inbound|incoming)?{_CALLS}(?:volume|incoming|inbound|total|perinterval)?",
        f"(?:forecast(?:ed)?|expected|predicted|actual){_CALLS}?(?:volume|offered)?|{_CALLS}(?:forecast|actual)",
        "volume|arrivals|demand|(?:call)?attempts|anrufe|appels|llamadas|chiamate|chamadas|oproepen",
        f"{_CALLS}per(?:halfhour|quarterhour)",
        # Last, so that a table of several channels is still planned for its calls.
        f"(?:total|new|inbound|incoming)?{_OTHER_WORK}(?:received|created|opened|count)?",
    ),
    "handled": (f"{_CALLS}?(?:handled|answered){_CALLS}?|acdcalls|nch", "handle|answer"),
    "erlangs": (
        "offered(?:traffic|load)?(?:erl|erlangs?)|offered(?:traffic|load)",
        f"{_NOT_SPEECH}.*traffic.*(?:erlangs?|erl)",
        f"{_NOT_SPEECH}.*(?:erlangs?|erl)",
        "carried(?:traffic|load)|(?:tch|bh|busyhour)traffic|trafficvolumeontch",
    ),
    "traffic": ("traffic|load",),
    "handle_time": (
        f"aht|{_MEAN}?(?:handle|handling)(?:time)|{_MEAN}handle",
        f"(?:forecast|actual)aht|aht(?:forecast|actual)|{_MEAN}?{_HANDLE}|mht|dmt|tmo|bearbeitungszeit",
        f"{_MEAN}duration",
    ),
    "total_handle_time": (f"total(?:{_HANDLE}|handle)|{_HANDLE}total",),
    "talk": (f"{_MEAN}?(?:talk|acd|agentinteraction)time|{_MEAN}talk|att",),
    "wrap": (f"{_MEAN}?(?:acw|wrap|wrapup|aftercallwork|aftercontactwork)(?:time)?",),
    "hold": (f"{_MEAN}?(?:customer)?holdtime|{_MEAN}hold",),
    "staff": (
        "(?:actual|current|available)?(?:staff|staffing|agents)(?:actual|onduty|staffed|available|logged)?",
        "(?:available|installed|equipped)?(?:channels|tchs?|lines|trunks)",
        "servers|headcount|staffed|staffedagents|avgposstaff|agenten|mitarbeiter",
    ),
    "abandoned": (
        f"(?:total)?{_CALLS}?(?:abandoned|abandons?|abandonments|aban|abn|hangups){_CALLS}?",
        f"%{_CALLS}?(?:abandoned|abandon|abandonment|aban)(?:rate)?{_CALLS}?",
        f"{_CALLS}?(?:abandoned|abandon|abandonment|aban)rate",
    ),
    "blocked": (
        f"{_CALLS}?blocked(?:attempts|{_CALLS})?|busycalls",
        f"%{_CALLS}?(?:tch)?(?:blocked|blocking|congestion)(?:rate)?{_CALLS}?",
        "%?(?!.*(?:sdcch|pdch|time|handover|target|max))(?:.*tch.*)?(?:cong|block).*(?:rate|ratio|probability).*",
    ),
    "queue": (
        "queue(?:name)?|warteschlange|cola",
        _CELL,
        _SITE,
        "(?:split)?skill(?:name|set|group)?|split|queueid|service|team|department|campaign|lob|trunkgroup",
        "mediatype|channel|language|nename|bsc",
    ),
    "patience": (f"{_MEAN}?patience(?:time)?",),
    "redial": ("%?redial(?:probability|chance)?",),
    "redial_time": ("redialtime",),
    "shrinkage": ("%?shrinkage",),
    "handover_share": ("%?handovershare|%(?:handovers?|ho)",),
    "guard": ("guard(?:channels)?",),
}


def names_cells(names: list[str]) -> bool:
    """Say whether a column's name belongs to radio networks. A call center may have sites too."""
    radio = f"{_CELL}|bts.*|(?:available)?tchs?|tchtraffic.*|.*ontch.*|handovers?.*"
    return any(re.fullmatch(radio, heading(name).key) for name in names)
