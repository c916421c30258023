"""Make a synthetic history of calls. It describes no real center."""

import datetime
import math

_FIRST_DAY, _DAYS = datetime.date(2026, 1, 5), 140
_CLOSED = (datetime.date(2026, 2, 16), datetime.date(2026, 4, 3))
_OUTAGE = datetime.date(2026, 3, 11)
_WEEK = (1.2, 1.05, 1.0, 0.95, 0.9, 0.3)
_TODAY_FROM, _NOW, _TODAY_RUSH = "2026-03-16", "2026-05-19 11:00", 1.12


def history() -> str:
    """Make half hours, Monday to Saturday, with growth, a busy start of the month, two closed days and an outage."""
    import numpy as np

    random, lines, rush = np.random.default_rng(7), ["start,calls,abandoned,handle_time"], 1.0
    for number in range(_DAYS):
        date = _FIRST_DAY + datetime.timedelta(days=number)
        if date in _CLOSED:
            rush = 1.2
        if date in _CLOSED or date.weekday() == 6:
            continue
        level = _WEEK[date.weekday()] * (1 + number / 1000) * (1 + 0.15 * math.exp(-date.day / 3)) * rush
        level, rush = level * random.gamma(300, 1 / 300), 1.0
        for slot in range(18, 28) if date.weekday() == 5 else range(16, 38):
            hour = slot / 2
            shape = (
                30 + 110 * math.exp(-(((hour - 10) / 1.3) ** 2)) + 75 * math.exp(-(((hour - 15) / 2.4) ** 2))
            )
            calls = random.poisson(level * shape * random.gamma(400, 1 / 400)) * (
                date != _OUTAGE or not 10 <= hour < 12
            )
            handle_time = f"{random.gamma(calls, (220 + slot) / calls):.0f}s" if calls else ""
            lines.append(
                f"{date} {slot // 2:02}:{30 * (slot % 2):02},{calls},{random.binomial(calls, 0.06)},{handle_time}"
            )
    return "\n".join(lines) + "\n"


def today() -> str:
    """Make nine weeks of that history, and then a busy morning that stops at 11:00, with each row's service level."""
    import numpy as np

    random, (header, *rows) = np.random.default_rng(7), history().splitlines()
    lines = [f"{header},service_level"]
    for start, *counts, handle_time in (row.split(",") for row in rows if _TODAY_FROM <= row < _NOW):
        is_today = start[:10] == _NOW[:10]
        calls, abandoned = (round(int(count) * (_TODAY_RUSH if is_today else 1)) for count in counts)
        level = random.binomial(calls, 0.72 if is_today else 0.83) / calls
        lines.append(f"{start},{calls},{abandoned},{handle_time},{level:.0%}")
    return "\n".join(lines) + "\n"
