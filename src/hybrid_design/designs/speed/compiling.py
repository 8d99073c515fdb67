"""Compile functions with Numba, and cache them where concurrent jobs cannot harm each other.

Numba is slow to load, so that waits until a function is first called.
"""

import hashlib
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, wraps
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


@cache
def _fingerprint() -> str:
    """A digest of this kind of processor and of our kernels, for the names of the cache's files.

    Numba numbers the cached versions of a function in the order they are saved. Different
    nodes that save at once could take the same number, and then load each other's machine code.
    With a name for each processor and signature, all writers of a file write the same thing.

    Numba does not notice an edit to a helper in another file, so the digest covers every module
    that imports this one.
    """
    from llvmlite import binding

    processor = binding.get_host_cpu_name() + binding.get_host_cpu_features().flatten()
    texts = (file.read_bytes() for file in sorted(Path(__file__).parents[1].glob("**/*.py")))
    code = b"".join([Path(__file__).read_bytes(), *(t for t in texts if __name__.encode() in t)])
    return hashlib.sha256(processor.encode() + code).hexdigest()[:12]


def check_compiler() -> None:
    """Our kernels use Numba's own types and instructions, so they cannot run as plain Python."""
    if os.environ.get("NUMBA_DISABLE_JIT", "0").strip() not in ("", "0"):
        raise ValueError(
            "the designs need Numba's compiler, which NUMBA_DISABLE_JIT turns off. Unset it."
        )


def load_compiler() -> None:
    """Do now what the first call of a compiled function would, which takes a second."""
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()


def compiled(function: F, variant: str = "") -> F:
    """Compile an entry point that releases the GIL. A second signature needs its own ``variant``.

    Of the processes that start together, one compiles and the others wait for its cache.
    """
    loading, jitted = threading.Lock(), list[Any]()

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if not jitted:
            with loading:
                jitted[:] = jitted or [_load(function, variant, arguments)]
        return jitted[0](*arguments)

    return cast(F, call)


def _load(function: Callable[..., Any], variant: str, arguments: tuple[Any, ...]) -> Any:
    import numba
    from filelock import FileLock

    check_compiler()
    copy = FunctionType(function.__code__, function.__globals__)
    copy.__qualname__ = name = f"{function.__name__}_{variant}{_fingerprint()}"
    jitted = numba.njit(nogil=True, error_model="numpy")(copy)
    # A cache that cannot be placed, locked or saved costs time, and is no reason to fail.
    with suppress(RuntimeError, OSError):
        jitted.enable_caching()  # in the first of Numba's folders that is writable
        with FileLock(Path(jitted.stats.cache_path, f"{name}.lock"), fallback_to_soft=False):
            jitted.compile(tuple(map(numba.typeof, arguments)))
    return jitted


class _Helper:
    """Numba asks a global for its ``_numba_type_``, and only then is the function wrapped."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self.function, self.options = function, options

    @cached_property
    def jitted(self) -> Any:
        import numba

        bare = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
        return numba.njit(error_model="numpy", **bare, **self.options)(self.function)

    @property
    def _numba_type_(self) -> Any:
        return self.jitted._numba_type_


def helper(function: F, **options: Any) -> F:
    """Compile a function that only compiled code calls. It must not allocate or return arrays."""
    return cast(F, _Helper(function, options))


def inlined(function: F) -> F:
    """Inline a helper that has so many arrays that passing them would take most of its time."""
    return helper(function, forceinline=True)


def rough_helper(function: F) -> F:
    """Inline a helper whose last bits do not matter, so it may multiply and add in one step."""
    return helper(function, fastmath={"contract"}, forceinline=True)
