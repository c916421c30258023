"""Write notes on inputs that a question does not use as the user may expect."""

from collections.abc import Iterator

from dimension.models.base import Model


def when_servers_are_given(model: Model) -> Iterator[str]:
    if model.share_away() and (servers := model.counts().get("servers")):
        word = model.server_word
        yield (
            f"shrinkage does not change the measures: the {servers:,} {word}s are taken to be all at work, "
            f"for which you would schedule {model.scheduled(servers)[0]:,}."
        )


def when_servers_are_chosen(given: Model, chosen: Model) -> Iterator[str]:
    if (servers := given.counts().get("servers")) is not None:
        yield (
            f"servers was given as {servers:,}, but `size` finds that number. `dimension evaluate` shows what "
            f"{servers:,} deliver, and --for finds another field."
        )
    for name, count in given.reserved().items():
        if count not in (0, chosen.reserved()[name]):
            yield f"{name} was {count} in the scenario; `size` chooses it anew, as the least that is enough."
