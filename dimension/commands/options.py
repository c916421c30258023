"""The options of each command. This imports nothing heavy, since --help is made from it."""

from dimension.options import Declarations, Option, declare
from dimension.planning.options import PLAN_OPTIONS
from dimension.readers.options import INTERVAL_OPTIONS

COMMANDS: dict[str, Declarations] = {
    "plan": declare(
        table=Option("Calls or erlangs by interval, queue or cell.", "FILE", "TableSource"),
        scenario=Option("A scenario with the fields and targets.", "FILE", "Source"),
        **PLAN_OPTIONS,
        **{name: Option(text, "TEXT") for name, text in INTERVAL_OPTIONS.items()},
        workers=Option("How many processes to use.", "N", "int"),
        scheduler=Option("Run on the Dask cluster at this address.", "ADDRESS"),
    )
}
