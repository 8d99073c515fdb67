"""A user's design: a Python function ``f(X, draws, rng, **options)`` in a file of theirs."""

import ast
import hashlib
import inspect
import random
import sys
import traceback
import types
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import Allocations, Floats, as_allocations
from hybrid_design.messages import suggest

_WORDS = {"true": True, "yes": True, "false": False, "no": False, "null": None}


class OwnDesign:
    def __init__(self, file: Path, name: str, options: Mapping[str, Any]) -> None:
        self.file, self.name, self.options = file, name, _typed(options)
        self._sources: dict[Path, str] = {}
        self._helpers: dict[str, types.ModuleType] = {}
        with self._isolated(0):
            _hash_sources(file, file.parent, self._sources)
            module = types.ModuleType(f"own_design_{file.stem}")
            module.__file__ = str(file)
            sys.modules[module.__name__] = module  # dataclasses look their module up
            # From the source, since cached bytecode can miss an edit made within a second.
            exec(compile(file.read_bytes(), file, "exec"), vars(module))
        functions = {key: value for key, value in vars(module).items() if callable(value)}
        if name not in functions:
            raise ValueError(f"{file} has no function {name!r}. {suggest(name, functions)}")
        self._function = functions[name]
        self.identity = [name, self.options, sorted(self._sources.values())]
        try:
            inspect.signature(self._function).bind("X", "draws", "rng", **self.options)
        except TypeError as error:
            signature = f"{name}{inspect.signature(self._function)}"
            raise ValueError(
                f"{signature} cannot take (X, draws, rng, **options): {error}"
            ) from None

    def __call__(self, x: Floats, draws: int, rng: Generator) -> Allocations:
        with self._isolated(int(rng.integers(2**32))):
            result = self._function(x.copy(), draws, rng, **self.options)
        what = f"the result of {self.name}"
        allocations = as_allocations(result, what, len(x)).copy()
        if len(allocations) != draws:
            raise ValueError(f"{what} has {len(allocations)} rows, but draws is {draws}")
        treated = allocations.sum(axis=1)
        for row in np.flatnonzero(2 * treated != len(x)):
            raise ValueError(f"{what} treats {treated[row]} of {len(x)} in row {row}, not half")
        return allocations

    @contextmanager
    def _isolated(self, seed: int) -> Iterator[None]:
        """Seed the global generators for this call alone, and put its failure in one line."""
        states = np.random.get_state(), random.getstate()  # noqa: NPY002
        np.random.seed(seed)  # noqa: NPY002
        random.seed(seed)
        sys.modules.update(self._helpers)
        loaded = set(sys.modules) - self._helpers.keys()
        sys.path.insert(0, str(self.file.parent))
        try:
            yield
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f", line {f.lineno}" for f in frames if f.filename == str(self.file)]
            where = f"{self.file}{''.join(lines[-1:])}"
            raise ValueError(f"{where}: {type(error).__name__}: {error}") from error
        finally:
            for name in set(sys.modules) - loaded:  # another design may have helpers so named
                origin = Path(getattr(sys.modules[name], "__file__", None) or "")
                if origin in self._sources and origin != self.file:
                    self._helpers[name] = sys.modules.pop(name)
            sys.path.remove(str(self.file.parent))
            np.random.set_state(states[0])  # noqa: NPY002
            random.setstate(states[1])


def _hash_sources(file: Path, root: Path, found: dict[Path, str]) -> None:
    """Add the hashes of a file and of whatever it imports from under ``root``."""
    source = file.read_bytes()
    found[file] = hashlib.sha256(source).hexdigest()
    for node in ast.walk(ast.parse(source)):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        level = getattr(node, "level", 0)
        for alias in node.names:
            place = file.parents[level - 1] if level else root
            for part in filter(
                None, f"{getattr(node, 'module', '') or ''}.{alias.name}".split(".")
            ):
                place /= part
                for candidate in (place.with_suffix(".py"), place / "__init__.py"):
                    if candidate not in found and candidate.is_file():
                        _hash_sources(candidate, root, found)


def _typed(value: Any) -> Any:
    """Options arrive as text; give the function numbers and booleans where they are meant."""
    if isinstance(value, Mapping):
        return {key: _typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_typed(item) for item in value]
    if not isinstance(value, str):
        return value
    for kind in (int, float):
        try:
            return kind(value)
        except ValueError:
            continue
    return _WORDS.get(value.lower(), value)
