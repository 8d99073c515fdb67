"""The arms' labels, and whether they say what the arms get."""

import re
from collections.abc import Sequence

from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.messages import joined, listing, option

NONE = "none"  # the arm of a factorial trial that gets no treatment
_CONTROL = re.compile(
    r"\b(controls?|ctrl|placebo|sham|vehicle|untreated|none|neither|nothing|comparator|reference|"
    r"wait(ing)? ?list|(usual|standard)( of)? care|care as usual|no (treatment|intervention))\b|^0$"
)
_SWITCH = r"[ =:_]*(?:(yes|on|[1+])|no|off|[0−-])(?![^\W_])"  # as in diet=no or exercise+
_EVERY = re.compile(r"\b(both|all|comb(o|ined|ination))\b")
_WITHOUT = r"\b(no|not|non|nor|neither|without|placebo|sham) {0}\b|\b{0} placebo\b"


def given_in(arm: int, factors: Sequence[str]) -> list[str]:
    """Factor j is bit j of the arm."""
    return [factor for j, factor in enumerate(factors) if arm >> j & 1]


def legend(labels: Sequence[str], factors: Sequence[str]) -> str:
    """Which arm is the control and, in a factorial trial, what the others get."""
    if not factors:
        return f"The control arm is {labels[-1]!r}."
    gets = (
        f"{each!r} gets {joined(given_in(a, factors))}" for a, each in enumerate(labels[:-1], 1)
    )
    return f"{'; '.join(gets)}; {labels[-1]!r} gets no treatment, and is the control arm."


def in_order(labels: Sequence[str], factors: Sequence[str]) -> list[str]:
    """Each label in the place of the arm that it names, if that settles all of them."""
    named, arms = _arms_named(labels, factors), [*range(1, len(labels)), 0]
    unnamed = [arm for arm in arms if arm not in named]
    if len(unnamed) == named.count(None) <= 1:
        named = [unnamed[0] if arm is None else arm for arm in named]
        return [labels[named.index(arm)] for arm in arms]
    if wrong := _contradicted(labels, factors):
        order = "; ".join(" + ".join(given_in(arm, factors)) or NONE for arm in arms)
        raise ValueError(
            f"{option('--labels')}: {wrong}. Name the factors in every label, or list the labels "
            f"in this order: {order}."
        )
    return list(labels)


def doubts_about(labels: Sequence[str], factors: Sequence[str]) -> list[str]:
    """Warnings, for a trial's record of any version."""
    if wrong := factors and _contradicted(labels, factors):
        return [
            f"The labels contradict the factors: {wrong}. The analysis follows the factors' "
            "columns in assignment.csv. If subjects were treated by their labels, it is wrong."
        ]
    like = [label for label in labels if _CONTROL.search(_words(label))]
    if factors or not like or labels[-1] in like:
        return []
    return [
        f"{like[0]!r} looks like a control, but the control is the last label, {labels[-1]!r}. "
        "Every effect is measured against that arm."
    ]


def _contradicted(labels: Sequence[str], factors: Sequence[str]) -> str:
    places = zip(labels, _arms_named(labels, factors), [*range(1, len(labels)), 0], strict=True)
    return listing(
        f"{label!r} is on the arm that gets {' and '.join(given_in(arm, factors)) or 'nothing'}"
        for label, named, arm in places
        if named not in (None, arm)
    )


def _arms_named(labels: Sequence[str], factors: Sequence[str]) -> list[int | None]:
    """Initials such as D, E and D+E count only if every other label is understood as well."""
    named, initials = [_arm_named(each, factors) for each in labels], [fold(f)[0] for f in factors]
    unread = [set(re.findall(r"\w", fold(each))) for each in labels]
    spelled = [
        sum(1 << initials.index(letter) for letter in letters)
        if arm is None and letters <= set(initials)
        else arm
        for arm, letters in zip(named, unread, strict=True)
    ]
    return spelled if spelled.count(None) <= 1 and len({*initials}) == len(factors) else named


def _arm_named(label: str, factors: Sequence[str]) -> int | None:
    """For the factors diet and exercise, "Exercise only" is 2, and "exercise, no diet" as well."""
    switches = [re.search(re.escape(fold(factor)) + _SWITCH, fold(label)) for factor in factors]
    if all(switches):
        return sum(1 << j for j, found in enumerate(switches) if found and found[1])
    text, arm, is_named = _words(label), 0, False
    for j, factor in sorted(enumerate(map(_words, factors)), key=lambda each: -len(each[1])):
        name = re.escape(factor)
        text, denied = re.subn(_WITHOUT.format(name), "", text)
        stem = f"{re.escape(factor[:4])}[a-z]*|" if _is_short_for(factor, factors) else ""
        text, given = re.subn(rf"\b({stem}{name})\b", "", text)
        arm, is_named = arm | bool(given) << j, is_named or bool(given or denied)
    if is_named:
        return arm
    return 2 ** len(factors) - 1 if _EVERY.search(text) else 0 if _CONTROL.search(text) else None


def _is_short_for(factor: str, factors: Sequence[str]) -> bool:
    """Whether its first four letters tell it from the others, as in "exer" or "dieting"."""
    return len(factor) >= 4 and sum(_words(each)[:4] == factor[:4] for each in factors) == 1


def _words(text: str) -> str:
    """For example "diet exercise", from "DietExercise" or "diet_exercise"."""
    return " ".join(re.findall(r"[^\W_]+|[+,&/]", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))))
