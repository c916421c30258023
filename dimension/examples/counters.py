"""Make a synthetic counter export. It describes no real network."""

import math
import random
from datetime import date, timedelta

from dimension.markov.erlang import erlang_b
from dimension.models.transceivers import GSM


def counters(count: int = 60, days: int = 7) -> str:
    """Return hourly carried erlangs of GSM cells, some busiest at noon and some in the evening."""
    draw, lines = random.Random(2), ["Start Time,Cell,TCH Traffic (Erl),Available TCHs"]
    first = date(2026, 3, 2)
    for k in range(count):
        channels, peak = draw.choice(GSM[:6]), draw.choice((11, 12, 18, 19, 20))
        busiest = (channels - 1.4 * math.sqrt(channels)) * draw.uniform(0.2, 1.25)
        for number in range(days):
            today = first + timedelta(number)
            level = busiest * draw.gauss(1.0, 0.05) * (0.85 if today.weekday() > 4 else 1.0)
            for hour in range(24):
                shape = 0.03 + 0.47 * (7 <= hour <= 22) + 0.5 * math.exp(-(((hour - peak) / 2) ** 2))
                offered = level * shape * draw.gauss(1.0, 0.03)
                carried = offered * (1 - erlang_b(channels, offered))
                lines.append(
                    f"{today} {hour:02}:00,site-{k // 3 + 1:03}-{'ABC'[k % 3]},{carried:.2f},{channels}"
                )
    return "\n".join(lines) + "\n"
