"""List a region's public holidays under names that stay the same from year to year and from computer to computer."""

import datetime
import difflib
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from dimension.errors import InputError, brief, few
from dimension.estimation.forecasting.calendar import date_of, day_of

if TYPE_CHECKING:
    from holidays import HolidayBase

LATER_DAY = ", day "
_LANGUAGE = "en_US"
_LABELS = {"observed_estimated_label": True, "observed_label": True, "estimated_label": False}
"""The ways in which the library marks a name, and whether each marks a day off in the holiday's place."""


class Holiday(NamedTuple):
    name: str
    observed: bool
    """Whether this is the day off for a holiday that fell on a weekend."""


Holidays = Mapping[int, tuple[Holiday, ...]]


def _calendar(region: str, years: range) -> "HolidayBase":
    import holidays

    code, _, part = (own.strip() for own in region.partition("-"))
    try:
        country = holidays.country_holidays(code.upper())
    except (NotImplementedError, TypeError):
        countries = holidays.registry.COUNTRIES
        near = difflib.get_close_matches(code.lower().replace(" ", "_"), countries, 1, 0.8)
        such = countries[near[0]][1] if near else "US, GB-ENG or DE-BY"
        said = f"holidays is {brief(region)}, which is no known country code: give one such as {such}."
        raise InputError(said, field="holidays") from None
    parts = {name.casefold(): name for name in (*country.subdivisions_aliases, *country.subdivisions)}
    if part and part.casefold() not in parts:
        known = f"give one of {', '.join(country.subdivisions)}, or " if parts else "give "
        raise InputError(
            f"holidays is {brief(region)}, but {code.upper()} has no such part: {known}the country alone.",
            field="holidays",
        )
    # Without a language the library follows the computer's own.
    language = _LANGUAGE if _LANGUAGE in country.supported_languages else country.default_language
    return holidays.country_holidays(code.upper(), parts.get(part.casefold()), years, language=language)


def _identity(name: str, calendar: "HolidayBase") -> Holiday:
    for label, observed in _LABELS.items():
        form = calendar.tr(getattr(calendar, label, "%s"))
        if form != "%s" and (found := re.fullmatch(re.escape(form).replace("%s", "(.+)"), name)):
            return Holiday(_identity(found[1], calendar).name, observed)
    # A day off that is traded for a working day has that day's date in its name.
    return Holiday(re.sub(r" \(.*\d{4}.*\)$", "", name), False)


def public_holidays(region: str, first_day: int, last_day: int) -> Holidays:
    """Return the holidays of each day, for a country such as US or a part of one such as DE-BY."""
    calendar = _calendar(region, range(date_of(first_day).year, date_of(last_day).year + 1))

    def named(date: datetime.date) -> list[Holiday]:
        return [_identity(name, calendar) for name in calendar.get_list(date)]

    def numbered(holiday: Holiday, date: datetime.date) -> Holiday:
        """The days of a long feast share a name, but not their calls."""
        place = 1
        while not holiday.observed and holiday in named(date - datetime.timedelta(days=place)):
            place += 1
        return holiday._replace(name=f"{holiday.name}{LATER_DAY}{place}") if place > 1 else holiday

    return {
        day_of(date, "holidays"): tuple(numbered(own, date) for own in named(date))
        for date in sorted(calendar)
    }


def regional_note(region: str, first_day: int, last_day: int) -> str | None:
    """Say so if `region` is a whole country whose parts have further holidays, in the years of these days."""
    years = range(date_of(first_day).year, date_of(last_day).year + 1)
    country = _calendar(region, years)
    if country.subdiv:
        return None
    names = (f"{region.strip().upper().rstrip('-')}-{part}" for part in country.subdivisions)
    richer = [name for name in names if set(_calendar(name, years)) - set(country)]
    if not richer:
        return None
    return f"--holidays {region} leaves out regional holidays: name your region, such as {few(richer)}."
