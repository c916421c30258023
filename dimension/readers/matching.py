"""Find a column by the words in its heading and the kind of its values, where no known name fits whole."""

import re
from collections.abc import Collection, Sequence

from dimension.readers.files.table import DataTable
from dimension.readers.headings import Vocabulary, heading, rank
from dimension.readers.values.kinds import Kind

_NEUTRAL = (
    "(?:calls?|contacts?|interactions?|inbound|incoming|acd|cdr|tbl|fld|col|value|sum|voice|phone|cc){0,3}"
)
"""Words that leave a heading's meaning as it is: CallsAHT is the AHT."""
_QUALIFIERS = re.compile(
    r"max\w*|min|minimum|longest|shortest|target|goal|threshold|within|over|under|after|before|per|rate|ratio"
    r"|std|stdev|dev|deviation|variance|var|diff\w*|delta|error|cum\w*|prev\w*|prior|last|next|low|high|lower|upper"
    r"|out\w*|internal|transfer\w*|xfer|ivr|menu|short|long|repeat\w*|unique|lost|missed|un\w+|not|non|cost|score"
    r"|required|needed|idle|ready|login|break|aux|id|ids|ring\w*|callbacks?|voicemails?|held|updated?|modified"
)
"""Words that make it another quantity: Max Wait Time is not the wait."""
_OWNERS = ("agent", "caller", "queue")
"""Roles whose words may only say whose a quantity is, as in Agent Talk Time."""


def _longest_run(words: Sequence[str], patterns: Sequence[str]) -> range:
    """Find the longest run of words that fits a pattern."""
    runs = (
        range(k, k + size) for size in range(min(len(words), 5), 0, -1) for k in range(len(words) - size + 1)
    )
    either = re.compile("|".join(f"(?:{pattern})" for pattern in patterns) or "(?!)")
    return next((run for run in runs if either.fullmatch("".join(words[run.start : run.stop]))), range(0))


def _candidates(table: DataTable, vocabulary: Vocabulary, kinds: Collection[Kind]) -> list[str]:
    """Return the columns of those kinds that no flag names and no role fits whole."""
    known = [pattern for patterns in vocabulary.values() for pattern in patterns]
    return [name for name in table.free_names() if rank(name, known) is None and table.kind(name) in kinds]


def is_qualified(name: str) -> bool:
    """Say whether a heading has a word such as Max or Outbound, which makes it another quantity."""
    return heading(name).percent or any(map(_QUALIFIERS.fullmatch, heading(name).words))


def with_neutral_words(
    table: DataTable, role: str, vocabulary: Vocabulary, kinds: Collection[Kind]
) -> list[str]:
    """Return the columns whose heading is a known one plus words that change nothing, such as CallsAHT."""
    patterns = [
        f"%?{_NEUTRAL}(?:{p}){_NEUTRAL}" if "%" in p else f"{_NEUTRAL}(?:{p}){_NEUTRAL}"
        for p in vocabulary[role]
    ]
    found = table.matching(patterns)
    return [name for name in found if name in _candidates(table, vocabulary, kinds)]


def with_other_words(
    table: DataTable, role: str, vocabulary: Vocabulary, kinds: Collection[Kind]
) -> list[str]:
    """Return the columns whose heading holds a known one, as Support AHT does. Other words must name no quantity."""
    others = [
        pattern
        for name, patterns in vocabulary.items()
        if name not in (role, *_OWNERS)
        for pattern in patterns
    ]
    found = []
    for name in _candidates(table, vocabulary, kinds):
        words = heading(name).words
        run = _longest_run(words, vocabulary[role])
        rest = [word for k, word in enumerate(words) if k not in run and not re.fullmatch(_NEUTRAL, word)]
        rival = _longest_run(words, others)
        is_rival = len(rival) > len(run) or (
            rival and not set(rival) <= set(run) and _longest_run(rest, others)
        )
        if run and not is_rival and not heading(name).percent and not any(map(_QUALIFIERS.fullmatch, rest)):
            found.append(name)
    return found
