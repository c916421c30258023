"""The decorator for compiled kernels, and the array types that they take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from dimension import feedback

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
F = TypeVar("F", bound=Callable[..., Any])


class _CompileNotice(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            feedback.notice(
                "Compiling this solver for your machine. It takes some seconds, the first time only."
            )

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


def _compile(function: F, **options: Any) -> F:
    # Reordered sums let loops vectorize; infinities and NaNs keep their meaning.
    options |= {"error_model": "numpy", "fastmath": {"reassoc", "contract"}}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # Neither the install nor the user's cache folder can be written to.
        return cast(F, numba.njit(**options)(function))


def kernel(function: F) -> F:
    """Compile on first use and keep the result on disk.

    The cache is keyed on the kernel's own file, so a kernel should call only kernels of that file.
    """
    return _compile(function)


def inlined(function: F) -> F:
    """A kernel that is pasted into its callers, which saves the cost of passing arrays."""
    return _compile(function, inline="always")
