"""Point to covariates' values that may be slips."""

import numpy as np

from hybrid_design.messages import listing
from hybrid_design.subjects.answers import likely_codes
from hybrid_design.subjects.roster import Roster

_FAR = 5  # times the spread of the middle 80%, from the median


def on_codes(roster: Roster, rows: list[object]) -> list[str]:
    """``rows`` are the new subjects', as their table numbers them."""
    encoded = roster.covariates
    return [
        f"{name} is {code:g} in row {listing(np.array(rows)[is_code])}, far from its other values, "
        "and is balanced as that number. If it stands for a missing value, empty the cell."
        for name, values in zip(encoded.names, encoded.x.T, strict=True)
        if name in encoded.sources
        for code in likely_codes(values)
        if (is_code := values[roster.before :] == code).any()
    ]


def on_outliers(roster: Roster, rows: list[object]) -> list[str]:
    """For each number, the value that is farthest out, if it is very far."""
    encoded, notes = roster.covariates, []
    for name, values in zip(encoded.names, encoded.x.T, strict=True):
        low, middle, high = np.quantile(values, [0.1, 0.5, 0.9])
        at = int(np.abs(values - middle).argmax())
        if name in encoded.sources and abs(values[at] - middle) > _FAR * (high - low) > 0:
            row = (
                f"in row {rows[at - roster.before]}"
                if at >= roster.before
                else "in an earlier batch"
            )
            notes.append(
                f"{name} is {values[at]:g} {row} ({roster.ids.column} {roster.ids.values[at]}), "
                f"while most are from {low:.4g} to {high:.4g}. Check it for a slip."
            )
    return notes
