"""Read how a call or a leg ended from the words in a column of outcomes."""

import re
from collections.abc import Mapping

import numpy as np

from dimension.errors import brief, flag
from dimension.readers.column import Column, Flags, Integers, rows_in_words
from dimension.readers.headings import plain
from dimension.readers.languages import in_english
from dimension.readers.logs.calls import (
    ABANDONED,
    ANSWERED,
    BLOCKED,
    DIVERTED,
    FAILED,
    MENU,
    QUEUED,
    RING,
    UNKNOWN,
)
from dimension.readers.logs.identities import listed_in
from dimension.readers.logs.roles import NO, YES
from dimension.readers.reading import Reading

OUTCOME_WORDS = {
    RING: r"^ro?na$|ringnoanswer|answeredelsewhere|answeredbyother|loserace|ringcancel",
    MENU: r"^(in)?(ivr|menu)$|selfserv|(aband|h[au]ng|disconnect).*(ivr|menu)|(ivr|menu).*(aband|h[au]ng|only)",
    DIVERTED: r"timed?out|voicemail|^vm$|overflow|callback|divert|redirect|exitwith|exitempty|flowout|withdraw"
    r"|dequeued",
    ABANDONED: r"(?<!not)aband|^h[au]ng(up)?$|reneg|missed|not?answer"
    r"|(not|un)(answered|handled|served|connected)|^lost|cancel",
    BLOCKED: r"blocked|busy|congestion|rejected|refused|queuefull",
    ANSWERED: r"^agent$|answer(ed)?($|by)|^(served|handled|connect(ed)?|success(ful)?|transfer(red)?)(byagent)?$"
    r"|^complete",
    QUEUED: r"^(waiting|queued)$",
    FAILED: r"^fail(ed|ure)?$|^error$|chanunavail",
}
"""The first pattern that is found in an outcome's letters decides."""
_EITHER_WAY = re.compile("h[au]ng|callback|cancel|redirect|divert")
"""Outcomes that may also follow a conversation."""
_NOT_KNOWN = -99


def named_outcomes(reading: Reading) -> dict[str, int]:
    """Map the values in --answered-values and --abandoned-values to their outcomes."""
    options = reading.table.options
    pairs = (("answered_values", ANSWERED), ("abandoned_values", ABANDONED))
    return {value: outcome for option, outcome in pairs for value in listed_in(options.get(option, ""))}


def warn_of_absent(reading: Reading, present: set[str]) -> None:
    for option in ("answered_values", "abandoned_values"):
        if absent := [
            value for value in listed_in(reading.table.options.get(option, "")) if value not in present
        ]:
            reading.warn(f"No row has the outcome {' or '.join(map(brief, absent))} in {flag(option)}.")


def _by_words(text: str, column_key: str, words: Mapping[int, str]) -> int:
    letters = re.sub(r"[\W_]", "", plain(text[:200]))
    said = re.search("(?:un|not)?answered|abandon|missed", column_key)
    if said and re.fullmatch(f"{YES}|{NO}|", letters):
        return ANSWERED if bool(re.fullmatch(YES, letters)) == (said[0] == "answered") else ABANDONED
    letters = plain(in_english(text)) if in_english(text) != text else letters
    if not text:
        return UNKNOWN
    return next((outcome for outcome, pattern in words.items() if re.search(pattern, letters)), _NOT_KNOWN)


def read_outcomes(
    reading: Reading, column: Column, words: Mapping[int, str], talked: Flags, otherwise: Integers | None
) -> Integers:
    """An outcome that is not known, such as a wrap-up code, is answered if all its calls have a handle time.

    If not, its rows take the outcomes in `otherwise`, and without those it is refused.
    """
    named, texts = named_outcomes(reading), [plain(text) for text in column.texts]
    warn_of_absent(reading, set(texts))
    reading.note(f"Outcomes are from {brief(column.name)}.")
    outcomes = np.array(
        [named.get(plain(text), _by_words(text, column.heading.key, words)) for text in column.texts]
    )
    if len(set(named.values())) == 2:
        return np.where(outcomes == _NOT_KNOWN, UNKNOWN, outcomes)[column.codes]
    either = np.array(
        [text not in named and "aband" not in text and bool(_EITHER_WAY.search(text)) for text in texts]
    )
    odd = outcomes == _NOT_KNOWN
    either = either & np.isin(outcomes, (ABANDONED, DIVERTED)) & (not talked.all())
    if otherwise is not None:
        open_rows = odd[column.codes] | (either[column.codes] & (otherwise == ANSWERED))
        if open_rows.any():
            reading.note("Where that does not tell, a call that no agent took counts as abandoned.")
        return np.where(open_rows, otherwise, outcomes[column.codes])
    counts = np.bincount(column.codes)
    served = (odd | either) & (np.bincount(column.codes, talked) >= 0.95 * counts) & (counts > 1)
    if served.any():
        reading.warn(
            "Unclear outcomes count as answered, since their calls have handle times "
            f"({rows_in_words(column.rows[served[column.codes]])}); --abandoned-values overrides."
        )
    problem = "holds an outcome that is not known: give --answered-values and --abandoned-values."
    column.refuse((odd & ~served)[column.codes], problem)
    return np.select([served, odd], [ANSWERED, UNKNOWN], outcomes)[column.codes]
