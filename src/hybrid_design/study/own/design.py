"""A user's design: ``f(X, draws, rng, **options)`` in Python, or ``f(X, draws, ...)`` in R."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.random import Generator

from hybrid_design.common.arrays import as_allocations
from hybrid_design.designs.costs import searching
from hybrid_design.designs.design import Design
from hybrid_design.designs.options import Options
from hybrid_design.designs.problem import Problem
from hybrid_design.designs.ratios import EQUAL
from hybrid_design.designs.subjects import Draws
from hybrid_design.study.own.python import PythonFunction
from hybrid_design.study.own.r import RFunction
from hybrid_design.study.study_design import StudyDesign


@dataclass
class _Draw:
    """Calls the function, and checks what it returns."""

    function: PythonFunction | RFunction

    def __call__(self, problem: Problem, rng: Generator, options: Options) -> Draws:
        x, names, draws = problem.subjects.x, problem.subjects.names, problem.draws
        if isinstance(self.function, RFunction):
            result = self.function(x, names, draws, int(rng.integers(2**31)))
        else:
            with self.function.isolated(int(rng.integers(2**32))):
                result = self.function(x.copy(), draws, rng, column_names=list(names))
        what = f"the result of {self.function.name}"
        allocations = as_allocations(result, what, len(x)).copy()
        if len(allocations) != draws:
            raise ValueError(f"{what} has {len(allocations)} rows, but draws is {draws}")
        treated = allocations.sum(axis=1)
        unequal = abs(2 * treated - len(x)) > 1
        if options.equal_arms and unequal.any():
            row = unequal.argmax()
            raise ValueError(f"{what} treats {treated[row]} of {len(x)} in row {row}, not half")
        return Draws(allocations)


def own_design(
    file: Path, name: str, options: dict[str, Any], *, unique: bool, equal_arms: bool | None
) -> StudyDesign:
    """Wrap a user's function as a design. Until it is timed, it is taken to cost as G does."""
    function: PythonFunction | RFunction
    if file.suffix == ".py":
        function = PythonFunction(file, name, options, ("X", "draws", "rng"), ["column_names"])
    else:
        function = RFunction(file, name, options)
    description = f"the function {name} in {file.name}"
    design = Design(f"{name}(**{options!r})", _Draw(function), searching, description=description)
    shared = {"unique": unique, "equal_arms": equal_arms, "ratio": EQUAL}
    return StudyDesign(design, shared, function.code, function)
