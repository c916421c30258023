"""Make a synthetic history of calls. It describes no real center."""

import datetime
import math

_FIRST_DAY, _DAYS = datetime.date(2026, 1, 5), 140
_CLOSED = (datetime.date(2026, 2, 16), datetime.date(2026, 4, 3))
_OUTAGE = datetime.date(2026, 3, 11)
_WEEK = (1.2, 1.05, 1.0, 0.95, 0.9, 0.3)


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
