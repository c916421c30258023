"""Make synthetic tables. They describe no real center or network."""

import math
import random


def day() -> str:
    """Return half hours from 08:00 to 20:00, with a sharp morning peak and a broad afternoon one."""
    lines = ["start,calls,handle_time"]
    for slot in range(24):
        hour = 8 + slot / 2
        calls = 40 + 300 * math.exp(-(((hour - 10) / 0.9) ** 2)) + 190 * math.exp(-(((hour - 15) / 2.4) ** 2))
        handle_time = 235 + 2 * slot
        lines.append(f"2026-03-02 {int(hour):02}:{30 * (slot % 2):02},{calls:.0f},{handle_time}s")
    return "\n".join(lines) + "\n"


def emails() -> str:
    """Return hours from 09:00 to 17:00 for five days. Each morning is heavy with the night's mail, Monday's most."""
    lines = ["start,calls"]
    for day, share in enumerate((1.5, 1.1, 1.0, 0.9, 0.8)):
        lines += [
            f"2026-03-{2 + day:02} {hour:02}:00,{share * (60 + 160 * math.exp((9 - hour) / 1.5)):.0f}"
            for hour in range(9, 17)
        ]
    return "\n".join(lines) + "\n"


def cells(count: int = 200) -> str:
    draw = random.Random(1)
    lines = [f"site-{k // 3 + 1:03}-{'ABC'[k % 3]},{1 + 45 * draw.random() ** 2:.6f}" for k in range(count)]
    return "\n".join(["cell,erlangs", *lines]) + "\n"
