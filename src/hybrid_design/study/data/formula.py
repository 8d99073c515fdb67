"""Response models as formulas. A formula is parsed and walked; it is never run as Python."""

import ast
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from hybrid_design.common.arrays import Floats
from hybrid_design.common.messages import suggest
from hybrid_design.study.spec.built_in import OBSERVED

MAX_LENGTH = 10_000
MAX_DEPTH = 50

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_AS_IN_NUMPY = (
    *("abs", "sign", "sqrt", "floor", "ceil", "round"),
    *("exp", "expm1", "log", "log1p", "log2", "log10"),
    *("sin", "cos", "tan", "arcsin", "arccos", "arctan", "sinh", "cosh", "tanh"),
)


def _over_covariates(name: str, reduce: Callable[..., Any]) -> Callable[[Floats], Any]:
    """``x`` has a row a covariate, so sum(x^2) is each subject's sum of squares."""

    def function(values: Floats) -> Any:
        if np.ndim(values) != 2:
            raise ValueError(
                f"{name}() in a formula goes over a subject's covariates, so it needs x, as in "
                f"{name}(x) or {name}(x^2). No column may then be named x."
            )
        return reduce(values, axis=0)

    function.__name__ = name
    return function


def expit(x: Floats) -> Any:
    return 1 / (1 + np.exp(-x))


FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    **{name: (1, getattr(np, name)) for name in _AS_IN_NUMPY},
    "asin": (1, np.arcsin),
    "acos": (1, np.arccos),
    "atan": (1, np.arctan),
    "expit": (1, expit),
    **dict.fromkeys(["min", "pmin", "minimum"], (2, np.minimum)),
    **dict.fromkeys(["max", "pmax", "maximum"], (2, np.maximum)),
    **dict.fromkeys(["ifelse", "where"], (3, np.where)),
    "sum": (1, _over_covariates("sum", np.sum)),
    "mean": (1, _over_covariates("mean", np.mean)),
}
_CONSTANTS = {"pi": np.pi, "e": np.e}
_TYPED = str.maketrans({"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "²": "**2", "³": "**3"})

# A program lists its steps in postfix order: a number, a variable's name, or (arity, function).
Instruction = float | str | tuple[int, Callable[..., Any]]


class Formula:
    """f(x, w), checked for everything except which covariates exist."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise ValueError(f"the formula is over the limit of {MAX_LENGTH:,} characters")
        self.text = text
        pieces = " ".join(text.split()).split("`")
        self._quoted = {f"_quoted_{i}": name for i, name in enumerate(pieces[1::2])}
        pieces[1::2] = self._quoted
        source = " ".join(pieces).translate(_TYPED).strip()
        try:
            if len(pieces) % 2 == 0 or "#" in source:
                raise SyntaxError("unmatched ` or stray #")
            if re.search(r"(?<![\w.])[\d.]+(?![eE][+-]?\d)[A-Za-z(]", source):
                raise SyntaxError("a number needs * before a name or bracket")
            tree = ast.parse(source, mode="eval").body
        except SyntaxError as error:
            raise ValueError(
                f"{text[:80]!r} is not a formula ({error.msg}). Write it like 3*x1 + x2^2."
            ) from None
        except (RecursionError, MemoryError):
            raise ValueError("the formula is nested too deeply") from None
        self.program = self._compile(tree, 0)
        self.variables = [step for step in self.program if isinstance(step, str)]
        self.uses_treatment = "w" in self.program or "W" in self.program

    def __repr__(self) -> str:
        """The same for two formulas that differ only in spacing, brackets and ^ against **."""
        steps = (s[1].__name__ if isinstance(s, tuple) else repr(s) for s in self.program)
        return f"Formula({' '.join(steps)})"

    def __str__(self) -> str:
        return self.text

    def __reduce__(self) -> tuple[type["Formula"], tuple[str]]:
        return Formula, (self.text,)

    def _compile(self, node: ast.expr, depth: int) -> list[Instruction]:
        if depth > MAX_DEPTH:
            raise ValueError(f"the formula is nested over the limit of {MAX_DEPTH} deep")
        chain = []  # a long sum leans left in the tree, but is not deep to its writer
        while isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
            chain.append(node)
            node = node.left
        program = self._term(node, depth + 1)
        for link in reversed(chain):
            program += self._compile(link.right, depth + 1)
            program = _apply(program, 2, _OPERATORS[type(link.op)])
        return program

    def _term(self, node: ast.expr, depth: int) -> list[Instruction]:
        match node:
            case ast.Constant(value=int(value) | float(value)):
                return _apply([float(value) if value < 1e308 else np.inf], 1, float)
            case ast.Name(id=name):
                return [self._quoted.get(name, name)]
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                function, arguments = _OPERATORS[type(op)], [operand]
            case ast.Compare(left=left, ops=[compare], comparators=[right]) if (
                type(compare) in _OPERATORS
            ):
                function, arguments = _OPERATORS[type(compare)], [left, right]
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                if name not in FUNCTIONS:
                    raise ValueError(f"{name} is not a function here. {suggest(name, FUNCTIONS)}")
                arity, function = FUNCTIONS[name]
                if len(arguments) != arity:
                    raise ValueError(f"{name} takes {arity} argument(s), not {len(arguments)}")
            case _:
                raise ValueError(
                    f"{ast.unparse(node)[:60]} is not allowed. A formula has numbers, covariates, "
                    "w, + - * / ^, single comparisons and functions such as exp and abs. "
                    "Put an odd column name in `backticks`."
                )
        program = [step for argument in arguments for step in self._compile(argument, depth)]
        return _apply(program, len(arguments), function)

    def __call__(
        self, x: Floats, names: Sequence[str], w: int, origins: Sequence[str] = ()
    ) -> Floats:
        """The value for each row of ``x``, whose columns may have ``names``.

        x1, x2 and so on count the ``origins``, which have the covariate behind each column.
        ``arrival`` runs from 0 in the first row to 1 in the last.
        """
        if not self.variables:
            return np.full(len(x), self._run({}))
        every = _covariates(x, names, origins or names) if names else x.T
        unfit = (each for each in every if isinstance(each, ValueError))
        values: dict[str, Any] = _CONSTANTS | {"x": next(unfit, None) or np.asarray(every)}
        values |= _numbered_categories(x, names)
        if can_be_numbered(names):
            values |= {f"x{place}": each for place, each in enumerate(every, 1)}
        if not any(name.casefold().startswith("arrival=") for name in names):
            values["arrival"] = np.arange(len(x)) / max(
                1, len(x) - 1
            )  # unless a column of that name follows
        spellings = Counter(name.casefold() for name in names)
        for name, column in zip(names, x.T, strict=False):
            # Levels that keep_case holds apart must be written exactly.
            values[name if spellings[name.casefold()] > 1 else name.casefold()] = column
        if self.uses_treatment and "w" in values:
            raise ValueError("w is the treatment, but is also a column. Rename the column.")
        values["w"] = float(w)
        found = self._run(values)
        if np.ndim(found) == 2:
            raise ValueError("x is all the covariates at once, and belongs in sum() or mean()")
        result: Floats = found if np.ndim(found) else np.full(len(x), found)
        if not np.isfinite(result).all():
            at = ", ".join(f"{value:.4g}" for value in x[np.argmin(np.isfinite(result))][:6])
            raise ValueError(f"{self.text[:80]} gives NaN or infinity at x = ({at})")
        return result

    @np.errstate(all="ignore")
    def _run(self, values: Mapping[str, Any]) -> Any:
        stack: list[Any] = []
        for step in self.program:
            if isinstance(step, tuple):
                stack[-step[0] :] = [np.asarray(step[1](*stack[-step[0] :]), float)]
            elif isinstance(step, float):
                stack.append(step)
            elif (name := step if step in values else step.casefold()) not in values:
                known = [name for name in values if name not in (*_CONSTANTS, "x")]
                raise ValueError(f"{step} is not a covariate. {suggest('', known)}")
            elif isinstance(values[name], ValueError):
                raise ValueError(f"{step} cannot be used, since {values[name]}")
            else:
                stack.append(values[name])
        return stack[0]


def can_be_numbered(names: Sequence[str]) -> bool:
    """Whether no column has a name such as x1, which would then mean two things."""
    return not any(re.fullmatch(r"[xX]\d+", name) for name in names)


def numbered(names: Sequence[str], origins: Sequence[str]) -> dict[str, list[int]]:
    """The covariates that x1, x2 and so on stand for, each with its column or its levels'."""
    return {
        origin: [
            k for k, each in enumerate(origins) if each == origin and names[k] != f"{each} missing"
        ]
        for origin in dict.fromkeys(origins)
        if origin != OBSERVED
    }


def _covariates(x: Floats, names: Sequence[str], origins: Sequence[str]) -> list[Any]:
    """Each one's values, or why it has none. A category with two levels is 1 for the second."""
    found: list[Any] = []
    for origin, levels in numbered(names, origins).items():
        if len(levels) <= 2:
            found.append(x[:, levels[-1]])
        else:
            found.append(
                ValueError(
                    f"{origin} is a category with {len(levels)} levels. Name one of them, as in "
                    f"`{names[levels[-1]]}`."
                )
            )
    return found


def _numbered_categories(x: Floats, names: Sequence[str]) -> dict[str, Any]:
    """A category whose levels are all numbers, from ``sex=0`` and ``sex=1``, is ``sex`` as well."""
    levels: dict[str, dict[str, Floats]] = {}
    for name, column in zip(names, x.T, strict=False):
        category, _, level = name.casefold().rpartition("=")
        if category and category != "w":
            levels.setdefault(category, {})[level] = column
    return {
        category: sum(float(level) * column for level, column in columns.items())
        for category, columns in levels.items()
        if all(re.fullmatch(r"-?\d+(\.\d+)?", level) for level in columns)
    }


def _apply(
    program: list[Instruction], arity: int, function: Callable[..., Any]
) -> list[Instruction]:
    """Add a call, or work it out now if it has only numbers, so that 9^9^9 is refused at once."""
    if not all(isinstance(step, float) for step in program):
        program.append((arity, function))
        return program
    with np.errstate(all="ignore"):
        value = float(function(*program))
    if not np.isfinite(value):
        raise ValueError("a part of the formula that has only numbers gives NaN or infinity")
    return [value]
