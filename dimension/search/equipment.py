"""Size a system in whole pieces of equipment, such as transceivers."""

from dimension.errors import NoAnswerError
from dimension.models.base import Model
from dimension.search.monotone import CountSearch, Probe


class EquipmentSearch(CountSearch):
    """This search chooses among the counts that the model's equipment gives."""

    def fewest(self, start: int, reserve: int = 0) -> Probe:
        kit, word = self.model.equipment(), self.model.server_word
        assert kit is not None
        needed = super().fewest(start, reserve).servers
        if needed > kit.servers[-1]:
            raise NoAnswerError(
                f"the traffic needs {needed:,} {word}s, but {kit.field} ends at {kit.servers[-1]:,} with "
                f"{len(kit.servers)} {kit.word}s: extend it, or split the {self.model.place_word}.",
                field=kit.field,
            )
        found = self._least_reserve(self.best(kit.rounded_up(needed)))
        if missed := [target for target in self.targets if not target.holds(found.measures or {})]:
            raise self._conflict(missed[0], found.servers, found)
        return found


def one_fewer(model: Model) -> int:
    """Count the servers with one server, or one piece of equipment, fewer."""
    servers, kit = model.counts()["servers"], model.equipment()
    return servers - 1 if kit is None else max((count for count in kit.servers if count < servers), default=0)
