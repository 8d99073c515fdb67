"""Point to covariates' values that may be slips."""

import re

import numpy as np

from hybrid_design.common.messages import listing
from hybrid_design.io.spreadsheets.cells import words_of
from hybrid_design.subjects.answers import likely_codes
from hybrid_design.subjects.encoding import Encoded
from hybrid_design.subjects.roster import Roster

_FAR = 5  # an outlier's distance from the median, in spreads of the middle 80%
_ARM = re.compile(
    r"\b(arm|trt|tx|treat|treated|treatment|intervention|allocat\w+|assign\w+|randomi[sz]\w+)\b|"
    r"^(study |trial |exp\w* )?(group|grp|condition)$"
)
_ARM_LEVEL = re.compile(r"=(control|ctrl|placebo|sham|treated|treatment|intervention)$")
_LATER = re.compile(
    r"\b(post(test|op)?|after|follow ?up|fu|final|end(line|point)?|outcome|change|discharge|"
    r"\w+ t ?[1-9]|(w|wk|week|m|mo|month|day|year|visit|wave) ?[1-9]\d?|[1-9]\d? ?(d|w|wk|m|mo|y|"
    r"days?|weeks?|months?|years?))\b"
)


def on_codes(encoded: Encoded, rows: list[object]) -> list[str]:
    """Warn of values such as -99 among the last subjects, whose table has these ``rows``."""
    return [
        f"{name} is {code:g} in row {listing(np.array(rows)[is_code])}, far from its other values, "
        "and is balanced as that number. If it stands for a missing value, empty the cell."
        for name, values in zip(encoded.names, encoded.x.T, strict=True)
        if name in encoded.sources
        for code in likely_codes(values)
        if (is_code := values[-len(rows) :] == code).any()
    ]


def on_hindsight(encoded: Encoded) -> list[str]:
    """Point to a pilot's columns that a real trial would not know before its arms are assigned."""
    notes = []
    for source in dict.fromkeys(encoded.sources):
        words, columns = words_of(source), encoded.columns_of(source)
        is_arm = _ARM.search(words) and len(np.unique(encoded.x[:, columns], axis=0)) <= 8
        if is_arm or any(_ARM_LEVEL.search(encoded.names[k]) for k in columns):
            notes.append(f"{source} looks like the pilot's own arm")
        elif _LATER.search(words) and not re.search(r"\b(last|past|prior|pre|baseline)\b", words):
            notes.append(f"{source} looks like an outcome that is measured later")
    return notes


def on_outliers(roster: Roster, rows: list[object]) -> list[str]:
    """Point to each numeric covariate's farthest value, if it is very far from the rest."""
    encoded, notes = roster.covariates, []
    for name, values in zip(encoded.names, encoded.x.T, strict=True):
        low, middle, high = np.quantile(values, [0.1, 0.5, 0.9])
        at = int(np.abs(values - middle).argmax())
        if name in encoded.sources and abs(values[at] - middle) > _FAR * (high - low) > 0:
            is_new = at >= roster.before
            row = f"in row {rows[at - roster.before]}" if is_new else "in an earlier batch"
            notes.append(
                f"{name} is {values[at]:g} {row} ({roster.ids.column} {roster.ids.values[at]}), "
                f"while most are from {low:.4g} to {high:.4g}. Check that it is correct."
            )
    return notes
