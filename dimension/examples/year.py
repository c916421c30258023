"""Make synthetic years of daily calls, and the events that moved them. They describe no real center."""

import datetime
import math

_FIRST_DAY, _LAST_DAY = datetime.date(2024, 7, 1), datetime.date(2026, 12, 31)
_WEEK = (1.25, 1.1, 1.0, 0.95, 0.9, 0.35)
_GROWTH, _MAILING, _MAILING_DAYS = 1.08, 1.3, 3
_MAILINGS = (
    *("2024-09-10", "2024-11-05", "2025-02-04", "2025-04-22", "2025-06-10", "2025-10-07"),
    *("2026-03-03", "2026-05-12", "2026-08-18", "2026-10-20", "2027-02-09", "2027-05-04", "2027-09-14"),
)
_OUTAGE = datetime.date(2026, 1, 28)


def _mailings() -> list[list[datetime.date]]:
    firsts = map(datetime.date.fromisoformat, _MAILINGS)
    return [[first + datetime.timedelta(days=k) for k in range(_MAILING_DAYS)] for first in firsts]


def events() -> str:
    """List past and coming mailings, whose effect is to be learned, an outage, and a launch with its own effect."""
    lines = [f"{days[0]}..{days[-1]},Mailing," for days in _mailings()]
    lines += [f"{_OUTAGE},Outage,abnormal", "2027-06-07..2027-06-19,Product launch,+15%"]
    return "\n".join(["date,event,effect", *sorted(lines)]) + "\n"


def year() -> str:
    """Make days, Monday to Saturday, with a winter peak, growth, quiet but worked US holidays, and the events."""
    import holidays
    import numpy as np

    random, lines = np.random.default_rng(7), ["date,calls,handle_time"]
    worked = holidays.country_holidays("US", years=range(_FIRST_DAY.year, _LAST_DAY.year + 1))
    mailed = {day for days in _mailings() for day in days}
    for number in range((_LAST_DAY - _FIRST_DAY).days + 1):
        date = _FIRST_DAY + datetime.timedelta(days=number)
        if date.weekday() == 6:
            continue
        season = 1 + 0.18 * math.cos(2 * math.pi * (date.timetuple().tm_yday - 20) / 365.25)
        level = 1500 * _WEEK[date.weekday()] * season * _GROWTH ** (number / 365.25)
        if date in worked:
            level *= 0.15 if (date.month, date.day) == (12, 25) else 0.45
        if date in mailed:
            level *= _MAILING
        if date == _OUTAGE:
            level *= 0.3
        calls = random.poisson(level * random.gamma(500, 1 / 500))
        lines.append(f"{date},{calls},{random.gamma(calls, 240 / calls):.0f}s")
    return "\n".join(lines) + "\n"
