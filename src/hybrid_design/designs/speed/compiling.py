"""Compile functions with Numba, and cache them where concurrent jobs cannot harm each other.

Numba is slow to load, so that waits until a function is first called.
"""

import hashlib
import os
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, wraps
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])
_SETTING_THE_FOLDER = threading.Lock()


@cache
def _cache_folder() -> str | None:
    """The first writable cache folder, with a subfolder for this kind of processor and this code.

    Numba numbers the cached versions of a function in the order they are saved. Unlike nodes
    saving at once could take the same number and then load each other's machine code. With one
    folder a processor and one signature a function, all racing writers write the same thing.

    Numba does not notice an edit to a helper in another file, so the name covers every module
    that imports this one.
    """
    import numba
    from llvmlite import binding

    processor = binding.get_host_cpu_name() + binding.get_host_cpu_features().flatten()
    texts = (file.read_bytes() for file in sorted(Path(__file__).parents[1].glob("**/*.py")))
    code = b"".join([Path(__file__).read_bytes(), *(t for t in texts if __name__.encode() in t)])
    name = "numba-" + hashlib.sha256(processor.encode() + code).hexdigest()[:12]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    places = [
        numba.config.CACHE_DIR,
        Path(__file__).with_name("__pycache__"),
        Path(user_cache, "hybrid-design"),
    ]
    for place in filter(None, places):
        folder = Path(place, name)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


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


def compiled(function: F) -> F:
    """Compile an entry point that releases the GIL. Call it with one signature only.

    Of the processes that start together, one compiles and the others wait for its cache.
    """
    loading, jitted = threading.Lock(), list[Any]()

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if not jitted:
            with loading:
                jitted[:] = jitted or [_load(function, arguments)]
        return jitted[0](*arguments)

    return cast(F, call)


def _load(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    import numba

    check_compiler()
    with _SETTING_THE_FOLDER:
        folder, before = _cache_folder(), numba.config.CACHE_DIR
        numba.config.CACHE_DIR = folder or before
        try:
            jitted = numba.njit(nogil=True, cache=bool(folder), error_model="numpy")(function)
        finally:
            numba.config.CACHE_DIR = before
    if folder:
        # A cache that cannot be locked or saved costs time, and is no reason to fail.
        with (
            suppress(OSError, ImportError),
            Path(folder, f"{function.__name__}.lock").open("w") as lock,
        ):
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX)
            jitted.compile(tuple(map(numba.typeof, arguments)))
    return jitted


def renamed(function: F, name: str) -> F:
    """A copy with a cache of its own, to compile it for a second signature."""
    copy = FunctionType(function.__code__, function.__globals__, name)
    copy.__qualname__ = name
    return cast(F, copy)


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
    """For a helper with so many arrays that passing them would take most of its time."""
    return helper(function, forceinline=True)


def rough_helper(function: F) -> F:
    """As ``inlined``, where the last bits do not matter, so it may multiply and add in one step."""
    return helper(function, fastmath={"contract"}, forceinline=True)
