"""A user's design: a Python function ``f(X, draws, rng, **options)`` in a file of theirs."""

import inspect
import random
import sys
import traceback
import types
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from hybrid_design.arrays import as_allocations
from hybrid_design.costs import Cost
from hybrid_design.designs.balancing.greedy import search_cost
from hybrid_design.designs.design import Design
from hybrid_design.designs.options import Options
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.ratios import EQUAL
from hybrid_design.designs.subjects import Draws
from hybrid_design.messages import suggest
from hybrid_design.sources import PACKAGE, files_behind, hash_files
from hybrid_design.study.study_design import StudyDesign

_LOADED: dict[int, "OwnFunction"] = {}


class OwnFunction:
    def __init__(self, file: Path, name: str, options: Mapping[str, Any]) -> None:
        self.file, self.name, self.options = file, name, options
        self.files: set[Path] = set()
        self._helpers: dict[str, types.ModuleType] = {}
        with self._isolated(0):
            self.files = files_behind(file, file.parent)
            module = types.ModuleType(f"own_design_{file.stem}")
            module.__file__ = str(file)
            sys.modules[module.__name__] = module  # dataclasses look their module up
            # From the source, since cached bytecode can miss an edit made within a second.
            exec(compile(file.read_bytes(), file, "exec"), vars(module))
        functions = {key: value for key, value in vars(module).items() if callable(value)}
        if name not in functions:
            raise ValueError(f"{file} has no function {name!r}. {suggest(name, functions)}")
        self._function = functions[name]
        _LOADED[id(self)] = self
        parameters = list(inspect.signature(self._function).parameters)
        self._wants_names = "column_names" in parameters[3:] and "column_names" not in options
        try:
            inspect.signature(self._function).bind("X", "draws", "rng", **self._keywords([]))
        except TypeError as error:
            signature = f"{name}{inspect.signature(self._function)}"
            raise ValueError(
                f"{signature} cannot take (X, draws, rng, **options): {error}"
            ) from None

    def __reduce__(self) -> tuple[Any, tuple[int]]:
        """A forked worker has this very object, whatever has happened to the file since."""
        return _loaded, (id(self),)

    def __call__(self, problem: Problem, rng: Generator, options: Options) -> Draws:
        x, names, draws = problem.subjects.x, problem.subjects.names, problem.draws
        with self._isolated(int(rng.integers(2**32))):
            result = self._function(x.copy(), draws, rng, **self._keywords(names))
        what = f"the result of {self.name}"
        allocations = as_allocations(result, what, len(x)).copy()
        if len(allocations) != draws:
            raise ValueError(f"{what} has {len(allocations)} rows, but draws is {draws}")
        treated = allocations.sum(axis=1)
        unequal = 2 * treated != len(x)
        if options.equal_arms and unequal.any():
            row = unequal.argmax()
            raise ValueError(f"{what} treats {treated[row]} of {len(x)} in row {row}, not half")
        return Draws(allocations)

    def _keywords(self, names: Sequence[str]) -> Mapping[str, Any]:
        return {**self.options, "column_names": list(names)} if self._wants_names else self.options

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
            where = f"{self.file}{lines[-1]}" if lines else self.file
            raise ValueError(f"{where}: {type(error).__name__}: {error}") from error
        finally:
            for name in set(sys.modules) - loaded:  # another design may have helpers so named
                origin = Path(getattr(sys.modules[name], "__file__", None) or "")
                if (
                    origin in self.files
                    and origin != self.file
                    and not origin.is_relative_to(PACKAGE)
                ):
                    self._helpers[name] = sys.modules.pop(name)
            sys.path.remove(str(self.file.parent))
            np.random.set_state(states[0])  # noqa: NPY002
            random.setstate(states[1])


def own_design(
    file: Path, name: str, options: dict[str, Any], *, unique: bool, equal_arms: bool
) -> StudyDesign:
    """Load and check the function. It is assumed to cost as much as G."""
    function = OwnFunction(file, name, options)
    design = Design(f"{name}(**{options!r})", function, _cost)
    return StudyDesign(
        design,
        {"unique": unique, "equal_arms": equal_arms, "ratio": EQUAL},
        hash_files(function.files),
    )


def _cost(n: int, p: int, draws: int, options: Options) -> Cost:
    return search_cost(n, p, draws)


def _loaded(key: int) -> OwnFunction:
    return _LOADED[key]
