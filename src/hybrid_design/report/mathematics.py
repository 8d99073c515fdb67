"""A response model as LaTeX mathematics."""

import re
from typing import NamedTuple

from hybrid_design.report.latex import escaped
from hybrid_design.study.data.formula import Formula
from hybrid_design.study.data.models import Model

_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # how tightly an expression holds together
_RELATIONS = {
    "less": "<",
    "less_equal": r"\le",
    "greater": ">",
    "greater_equal": r"\ge",
    "equal": "=",
    "not_equal": r"\ne",
}
_ENCLOSING = {
    "absolute": r"\lvert {}\rvert",
    "sqrt": r"\sqrt{{{}}}",
    "floor": r"\lfloor {}\rfloor",
    "ceil": r"\lceil {}\rceil",
    "sum": r"\sum_j({})",
    "mean": r"\operatorname{{mean}}_j({})",
}
_RENAMED = {"minimum": "min", "maximum": "max", "where": "ifelse"}
_SYMBOLS = {"pi": r"\pi", "e": "e", "w": "w", "W": "w", "x": "x_j"}


class _Term(NamedTuple):
    text: str
    strength: int = _ATOM

    def within(self, strength: int) -> str:
        """Its text, in brackets unless it holds together at least so tightly."""
        return self.text if self.strength >= strength else f"({self.text})"


def typeset(model: Model) -> str:
    """For example "$y = x_{1} + w + \\varepsilon$, where …", to go in a line of text."""
    if model.is_observed:
        return escaped(model.describe())
    mean = _term(model.formula).text
    if model.outcome != "continuous":
        law = "Bernoulli" if model.outcome == "binary" else "Poisson"
        return rf"$y \sim \operatorname{{{law}}}({mean})$"
    terms = [] if mean == "0" else [mean]
    if effect := model.treatment_effect:
        terms.append("w" if effect == 1 else f"{_number(effect).text}w")
    sd, on_noise = _term(model.noise_sd), ""
    if sd.text != "0":
        terms.append(r"\varepsilon" if sd.text == "1" else rf"{sd.within(_PRODUCT)}\,\varepsilon")
        if model.noise.family != "norm":
            shape = escaped(model.noise.describe())
            on_noise = rf", where $\varepsilon$ has the shape {shape}"
    return f"$y = {' + '.join(terms).replace('+ -', '- ') or 0}${on_noise}"


def _term(formula: Formula) -> _Term:
    stack: list[_Term] = []
    for step in formula.program:
        if isinstance(step, tuple):
            arity, function = step
            stack[-arity:] = [_applied(function.__name__, *stack[-arity:])]
        else:
            stack.append(_variable(step) if isinstance(step, str) else _number(step))
    return stack[0]


def _number(value: float) -> _Term:
    digits, _, exponent = f"{value:g}".partition("e")
    if exponent:
        return _Term(rf"{digits}\times 10^{{{int(exponent)}}}", _SUM if value < 0 else _PRODUCT)
    return _Term(digits, _SUM if value < 0 else _ATOM)


def _variable(name: str) -> _Term:
    if numbered := re.fullmatch(r"[xX](\d+)", name):
        return _Term(f"x_{{{numbered[1]}}}")
    text = rf"\text{{{escaped(name)}}}"
    return _Term(_SYMBOLS.get(name, rf"\mathbf{{1}}\{{{text}\}}" if "=" in name else text))


def _applied(name: str, a: _Term, *rest: _Term) -> _Term:
    b = rest[0] if rest else a
    match name:
        case "add":
            return _Term(f"{a.text} + {b.text}".replace("+ -", "- "), _SUM)
        case "subtract":
            return _Term(f"{a.text} - {b.within(_PRODUCT)}", _SUM)
        case "multiply":
            is_negated = a.text.startswith("-") and not re.search(" [+-] ", a.text)
            left, right = a.text if is_negated else a.within(_PRODUCT), b.within(_PRODUCT)
            sign = r" \cdot " if right[0].isdigit() or r"\text" in right else r"\,"
            return _Term(left + sign + right, _SUM if is_negated else _PRODUCT)
        case "divide":
            return _Term(rf"\frac{{{a.text}}}{{{b.text}}}", _POWER)
        case "power":
            return _Term(f"{a.within(_ATOM)}^{{{b.text}}}", _POWER)
        case "negative":
            return _Term(f"-{a.within(_PRODUCT)}", _SUM)
        case "positive":
            return a
    if name in _RELATIONS:
        return _Term(rf"\mathbf{{1}}\{{{a.text} {_RELATIONS[name]} {b.text}\}}")
    if name in _ENCLOSING:
        return _Term(_ENCLOSING[name].format(a.text), _POWER)
    arguments = ", ".join(each.text for each in (a, *rest))
    return _Term(rf"\operatorname{{{_RENAMED.get(name, name)}}}({arguments})")
