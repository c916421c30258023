"""Make a synthetic team, and a week that it nearly covers. They describe no real people."""

_NAMES = (
    "Ada Ben Cora Dev Elif Femi Gus Hana Ivo Jun Kira Leo Mina Noor Omar Pia Quinn Rosa Sami Tara Uma Vik Wen Xavi "
    "Yara Zoe Aron Bea Carl Dina Emil Faye Gita Hugo"
)
_FULL_TIME = "32,40,Mon-Sat,,"
_CONTRACTS = (
    _FULL_TIME,
    "32,40,Mon-Fri,08:00,17:30",
    _FULL_TIME,
    "12,20,Mon-Sat,,",
    _FULL_TIME,
    "24,32,Mon-Sat,,",
)
_LEAVE = {"Cora": "2026-03-02..2026-03-04", "Hana": "2026-03-06", "Omar": "2026-03-05; 2026-03-06"}
_HOURLY = (7, 11, 17, 18, 18, 19, 19, 19, 13, 9, 7, 5)


def people() -> str:
    lines = ["name,min_hours,max_hours,days,earliest,latest,leave,leave_hours,max_days_in_a_row,min_rest"]
    for k, name in enumerate(_NAMES.split()):
        leave = f"{_LEAVE[name]},8" if name in _LEAVE else ","
        lines.append(f"{name},{_CONTRACTS[k % len(_CONTRACTS)]},{leave},5,11h")
    return "\n".join(lines) + "\n"


def need() -> str:
    """Return hours from 08:00 to 20:00, Monday to Saturday. Monday is the busiest."""
    lines = [
        f"2026-03-{2 + day:02} {hour:02}:00,{share * required:.0f}"
        for day, share in enumerate((1.2, 1.05, 1.0, 1.0, 0.95, 0.4))
        for hour, required in enumerate(_HOURLY, 8)
    ]
    return "\n".join(["start,required", *lines]) + "\n"
