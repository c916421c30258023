"""Find the values near a number that take few digits in the unit in which it is shown."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from dimension.models.units import DAY, HOUR

DIGITS = range(4, 15)
"""The significant digits to try for a choice, from the usual number on."""
_LONG_UNITS = ((DAY, "days"), (HOUR, "h"), (60.0, "min"))


def unit_of_time(seconds: float, *, exact: bool = False) -> tuple[float, str]:
    """Return the size and the name of the unit in which a time is shown.

    With `exact`, a smaller unit serves if the time needs no rounding in it: 400 s, rather than 6.667 min.
    """
    fitting = [unit for unit in _LONG_UNITS if abs(seconds) >= (5 if seconds % unit[0] else 2) * unit[0]]
    fitting.append((1.0, "s"))
    short = [unit for unit in fitting if exact and f"{seconds / unit[0]:.15g}" == f"{seconds / unit[0]:.4g}"]
    return (short or fitting)[0]


def either_side(
    value: float, kind: str, time_unit: str | None, digits: int = DIGITS[0], period: float | None = None
) -> tuple[float, float]:
    """Round down and up to `digits` significant digits, or to a whole part that has more.

    Each result is the float that its text reads as. A rate is counted over `period`, by default an hour.
    """
    size = unit_of_time(value, exact=True)[0] if kind == "time" and time_unit else 1.0
    period = period or (HOUR if kind == "rate" and time_unit else 1.0)
    scaled = value * period / size
    # A change of unit leaves noise in the last place.
    shown = Decimal(repr(scaled) if size == period == 1 else f"{scaled:.15g}")
    if shown == shown.to_integral_value():
        return value, value
    step = Decimal(1).scaleb(min(shown.adjusted() + 1 - digits, 0))
    low, high = (
        float(shown.quantize(step, way)) * size / period + 0.0 for way in (ROUND_FLOOR, ROUND_CEILING)
    )
    return low, high
