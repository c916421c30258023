"""Compile kernels with numba, cache them safely, and name the array types that they take."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event, serialize
from numba.core.registry import CPUDispatcher
from numpy.typing import NDArray

from dimension import feedback

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
F = TypeVar("F", bound=Callable[..., object])


class _CompileNotice(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        feedback.notice("Compiling this solver for your machine. It takes some seconds, the first time only.")

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _CompileNotice())


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Each of a kernel's cache files gets a checksum, since damaged machine code crashes or miscalculates."""

    def _checksum(self, code: bytes) -> int:
        # With the source's stamp: a full disk can leave a new index beside the code of an older source.
        return zlib.crc32(code, zlib.crc32(repr(self._source_stamp).encode()))

    def _load_index(self) -> object:
        try:
            return super()._load_index()
        except Exception:  # damaged pickles raise errors of any kind
            return {}

    def load(self, key: object) -> object:
        with suppress(Exception):
            checksum, code = super().load(key)
            if checksum == self._checksum(code):
                return pickle.loads(code)
        return None

    def save(self, key: object, data: object) -> None:
        code = serialize.dumps(data)
        super().save(key, (self._checksum(code), code))


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """A kernel that cannot be loaded is compiled anew, and one that cannot be saved is used all the same."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        # The kernels that it calls are compiled into it, so a change in a file that it imports some from counts too.
        names = list(function.__globals__.values())
        modules = [
            each for each in names if isinstance(each, ModuleType) and each.__name__.startswith("dimension.")
        ]
        names += [each for module in modules for each in vars(module).values()]
        caches = [
            each._cache for each in names if type(each) is CPUDispatcher and isinstance(each._cache, _Cache)
        ]
        self.stamps: set[Any] = {self._impl.locator.get_source_stamp()}.union(
            *(cache.stamps for cache in caches)
        )
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, sorted(self.stamps))

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


def _compile(function: F, **options: object) -> F:
    # Reordered sums let loops vectorize; infinities and NaNs keep their meaning.
    options |= {"error_model": "numpy", "fastmath": {"reassoc", "contract"}}
    compiled = numba.njit(**options)(function)
    # numba raises RuntimeError if neither the install nor the user's cache folder can be written to.
    with suppress(RuntimeError, OSError):
        compiled._cache = _Cache(function)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile on first use and keep the result on disk, until its file or that of a kernel that it calls changes."""
    return _compile(function)


def inlined(function: F) -> F:
    """Compile a kernel that is pasted into its callers, which saves the cost of passing arrays."""
    return _compile(function, inline="always")
