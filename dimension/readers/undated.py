"""Mark times that came without dates by putting them in years that no file can name."""

import re
from datetime import date, datetime

CLOCK_ONLY = date(1801, 1, 1)
"""The first day of a table that has only times of day."""
WEEKDAYS_ONLY = date(1810, 1, 1)
"""The first Monday of a table that names weekdays."""

WEEKDAYS = (
    "mo|mon|monday|montag|lun|lundi|lunes|seg|segunda|luned[iì]|ma|maandag",
    "tu|tue|tues|tuesday|di|dienstag|mardi|martes|ter|ter[cç]a|marted[iì]|dinsdag",
    "we|wed|wednesday|mi|mittwoch|mer|mercredi|mi[eé](rcoles)?|qua|quarta|mercoled[iì]|wo|woensdag",
    "th|thu|thur|thurs|thursday|do|donnerstag|jeu|jeudi|jue|jueves|qui|quinta|gio|gioved[iì]|donderdag",
    "fr|fri|friday|freitag|ven|vendredi|vie|viernes|sexta|venerd[iì]|vr|vrijdag",
    "sa|sat|saturday|samstag|sam|samedi|s[aá]b(ado)?|sabato|za|zaterdag",
    "su|sun|sunday|so|sonntag|dim|dimanche|dom|domingo|domenica|zo|zondag",
)


def weekday_named(text: str) -> int | None:
    """Return the weekday that a text names, with Monday as 0."""
    name = text.strip().lower().rstrip(".").removesuffix("-feira")
    return next((day for day, names in enumerate(WEEKDAYS) if re.fullmatch(names, name)), None)


def has_weekday(moment: datetime) -> bool:
    return moment.year >= WEEKDAYS_ONLY.year


def has_date(moment: datetime) -> bool:
    return moment.year >= 1900


def day_in_words(moment: datetime) -> str:
    if has_date(moment):
        return f"{moment:%a %Y-%m-%d}"
    if has_weekday(moment):
        return f"{moment:%a}"
    return f"day {(moment.date() - CLOCK_ONLY).days + 1}"


def moment_in_words(moment: datetime) -> str:
    return moment.strftime(
        "%Y-%m-%d %H:%M" if has_date(moment) else "%a %H:%M" if has_weekday(moment) else "%H:%M"
    )
