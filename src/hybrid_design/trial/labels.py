"""The arms' labels, and whether they say what the arms get."""

import re
from collections.abc import Sequence

from hybrid_design.common.messages import joined, listing, option
from hybrid_design.io.spreadsheets.cells import fold, words_of

NONE = "none"  # the arm of a factorial trial that gets no treatment
_CONTROL = re.compile(
    r"\b([ck]ontrol+[se]?|ctr?l|placebo|sham|vehicle|untreated|none|neither|nothing|comparator|"
    r"reference|tau|soc|wait(ing)? ?list|(usual|standard)( of)? care|care as usual|"
    r"no (treatment|intervention))\b|^0( mg)?$"
)
_EVERY = re.compile(r"both|all|comb(o|ined|ination)")
_FILLER = re.compile(r"\b(only|alone|and|plus|with|group|arm)\b")
_LEVELS = {"yes": 1, "on": 1, "+": 1, "no": 0, "off": 0, "-": 0, "−": 0}


def given_in(arm: int, factors: Sequence[str]) -> list[str]:
    """Return the treatments that an arm gets. Factor j is bit j of the arm's number."""
    return [factor for j, factor in enumerate(factors) if arm >> j & 1]


def legend(labels: Sequence[str], factors: Sequence[str]) -> str:
    """Say which arm is the control and, in a factorial trial, what the others get."""
    if not factors:
        return f"The control arm is {labels[-1]!r}."
    gets = (
        f"{each!r} gets {joined(given_in(a, factors))}" for a, each in enumerate(labels[:-1], 1)
    )
    return f"{'; '.join(gets)}; {labels[-1]!r} gets no treatment, and is the control arm."


def in_order(labels: Sequence[str], factors: Sequence[str]) -> list[str]:
    """Put each label on the arm that it names. If that is unclear, keep the given order."""
    named, arms = _plainly_named(labels, factors), _arms(labels)
    unnamed = [arm for arm in arms if arm not in named]
    if len(unnamed) == named.count(None) <= 1:
        named = [unnamed[0] if arm is None else arm for arm in named]
        return [labels[named.index(arm)] for arm in arms]
    if wrong := _contradicted(labels, factors):
        order = ",".join("+".join(given_in(arm, factors)) or NONE for arm in arms)
        raise ValueError(
            f"{option('--labels')}: {wrong}. List them in the order {order}, or use those names."
        )
    return list(labels)


def doubts_about(labels: Sequence[str], factors: Sequence[str]) -> list[str]:
    """Warn of labels that seem to be on the wrong arms, as an older record's can be."""
    if not factors:
        like = [label for label in labels if _CONTROL.search(words_of(label))]
        if not like or labels[-1] in like:
            return []
        return [
            f"{like[0]!r} looks like a control, but the control is the last label, "
            f"{labels[-1]!r}. Every effect is measured against that arm."
        ]
    if wrong := _contradicted(labels, factors):
        return [
            f"The labels contradict the factors: {wrong}. The analysis follows the factors' "
            "columns in assignment.csv. If subjects were treated by their labels, it is wrong."
        ]
    guessed = [_guess(label, factors) for label in labels]
    is_unread = _plainly_named(labels, factors).count(None) > 1 and guessed != _arms(labels)
    if is_unread and any(fold(f) in fold(each) for f in factors for each in labels if len(f) > 1):
        return [f"The labels are taken in the order given, so check it: {legend(labels, factors)}"]
    return []


def _arms(labels: Sequence[str]) -> list[int]:
    return [*range(1, len(labels)), 0]


def _contradicted(labels: Sequence[str], factors: Sequence[str]) -> str:
    """List the labels that name another arm than their own.

    A guess at what they name counts only if it gives each label a different arm.
    """
    named, guessed = _plainly_named(labels, factors), [_guess(each, factors) for each in labels]
    if None in named and len(set(guessed)) == len(labels):
        named = list(guessed)
    return listing(
        f"{label!r} is on the arm that gets {' and '.join(given_in(arm, factors)) or 'nothing'}"
        for label, own, arm in zip(labels, named, _arms(labels), strict=True)
        if own not in (None, arm)
    )


def _plainly_named(labels: Sequence[str], factors: Sequence[str]) -> list[int | None]:
    """Return the arm that each label clearly names, or None for one that does not.

    Labels such as N0P60 or "diet=no exercise=yes" give each factor one of two levels.
    """
    level = r"[ =:_]*(\d+\.?\d*|yes|on|no|off|[+−-])[ ,;/_]*"
    pattern = "".join(re.escape(fold(factor)) + level for factor in factors)
    found = [re.fullmatch(pattern, fold(label)) for label in labels]
    if not all(found):
        return [_arm_named(label, factors) for label in labels]
    rows = [[float(_LEVELS.get(text, text)) for text in each.groups()] for each in found if each]
    lowest = list(map(min, *rows))
    return [sum(1 << j for j, value in enumerate(row) if value > lowest[j]) for row in rows]


def _arm_named(label: str, factors: Sequence[str]) -> int | None:
    """Return the arm if every word is understood: 2 for "Exercise only", None for "diet-free"."""
    text, given, denied = words_of(label), 0, 0
    # "No diet and exercise" could deny both treatments, or only the first.
    if " and " in text and re.search(r"\b(no|without)\b", text):
        return None
    for j, factor in sorted(enumerate(map(words_of, factors)), key=lambda each: -len(each[1])):
        text, denials = re.subn(rf"\b(no|without) {re.escape(factor)}\b", "", text)
        text, mentions = re.subn(rf"\b{re.escape(factor)}\b", "", text)
        given, denied = given | bool(mentions) << j, denied | bool(denials) << j
    rest, every = " ".join(_FILLER.sub("", text).split()), 2 ** len(factors) - 1
    if given or denied:
        is_signed = re.search(r"(^|\W)[-−]\w|\w[-−](\W|$)", label) and given.bit_count() > 1
        is_plain = not rest and not is_signed and (not denied or given | denied == every)
        return given if is_plain else None
    return every if _EVERY.fullmatch(rest) else 0 if _CONTROL.fullmatch(rest) else None


def _guess(label: str, factors: Sequence[str]) -> int:
    """Guess a label's arm from the factors that it contains or abbreviates, as "D+E" does."""
    if (arm := _arm_named(label, factors)) is not None:
        return arm
    label = re.sub(r"(?i)\b(no|without) \w+", "", label)
    parts = [*words_of(label).split(), *(fold(label) if label.isupper() and len(label) < 4 else "")]
    return sum(
        1 << j
        for j, factor in enumerate(map(fold, factors))
        if (len(factor) > 1 and factor in fold(label)) or any(map(factor.startswith, parts))
    )
