"""These records hold the part of a result that counts full-time equivalents."""

from dimension.commands.results.records import OPTIONAL, Named, Record


class WeeklyFigures(Record):
    """A mean week has these fresh calls, their work, the agents' hours on the phones, and the hours paid."""

    fte: float
    weekly_calls: float | None
    weekly_work_hours: float
    weekly_server_hours: float
    weekly_paid_hours: float


class PeriodHeadcount(WeeklyFigures):
    period: str
    peak_servers: int


class HeadcountEvidence(WeeklyFigures):
    paid_hours: float
    """Those of one full-time equivalent in a week."""
    periods: list[PeriodHeadcount]
    classical_fte: Named[float]
    open: str = OPTIONAL
    open_hours: float = OPTIONAL
    profile: str = OPTIONAL
    roster_fte: float = OPTIONAL
