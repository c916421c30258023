"""Name the types in which a caller may give a value."""

from collections.abc import Collection, Mapping
from datetime import timedelta
from typing import TYPE_CHECKING, Generic, TypeVar

from dimension.models.laws import Law

CountLike = int | str
NumberLike = float | str
"""A number, or text such as "80%"."""
RateLike = float | str
"""A number, or text such as "300/30min"."""
TimeLike = float | str | timedelta
"""A number, or text such as "4min"."""
LawLike = str | Mapping[str, object] | Law
"""Text such as "lognormal(mean=4min, cv=1.2)", the same as a table, or another model's law."""
DurationLike = TimeLike | LawLike
ArrayLike = Collection[object]
"""A list, a list of rows or a numpy array."""
FieldValue = DurationLike | ArrayLike | None

Stored = TypeVar("Stored")
Given = TypeVar("Given")

if TYPE_CHECKING:

    class Field(Generic[Stored, Given]):
        """This annotates a field that is read as `Stored` and given as `Given`, or as None to leave it out.

        Type checkers take a dataclass's parameter from `__set__` and its attribute from `__get__`.
        """

        def __get__(self, model: object, owner: object = None) -> Stored: ...
        def __set__(self, model: object, value: Given | None) -> None: ...

else:

    class Field:
        """At run time the annotation is the given type, which is what a signature should show."""

        def __class_getitem__(cls, types):
            return types[1] | None
