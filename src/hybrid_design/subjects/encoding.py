"""Turn a table of subjects into numbers, and say what became of each column."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hybrid_design.common.arrays import Floats, Indices
from hybrid_design.common.messages import joined, listing
from hybrid_design.designs.imbalance import orthogonalize, standardize, varying
from hybrid_design.designs.limits import check_size
from hybrid_design.io.spreadsheets import identifiers
from hybrid_design.subjects.tables import as_text

MAX_CATEGORIES = 50


class Remedies(NamedTuple):
    """The advice in our messages, which differs between a command, a study and a function."""

    impute: str = ""
    keep_case: str = "Give them names that differ by more than case to keep them apart."
    choose: str = "leave it out"


@dataclass
class Encoded:
    """A matrix of covariates. A category has a 0/1 column ``name=level`` for every level."""

    x: Floats
    names: list[str] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)  # the table's column behind each of ours
    used: dict[str, str] = field(default_factory=dict)  # what each column became
    unused: dict[str, str] = field(default_factory=dict)  # why each column was left out
    doubts: list[str] = field(default_factory=list)  # guesses that could change the result
    strata: Indices | None = None
    spellings: dict[str, str] = field(default_factory=dict)  # the levels as the user typed them

    def columns_of(self, source: str) -> list[int]:
        return [index for index, name in enumerate(self.sources) if name == source]

    def frame(self) -> pd.DataFrame:
        """Undo ``encode``, so that the values that were imputed are missing again."""
        frame = {}
        for source in dict.fromkeys(self.sources):
            columns = {self.names[k]: self.x[:, k] for k in self.columns_of(source)}
            is_missing = columns.pop(f"{source} missing", np.zeros(len(self.x))) == 1
            if source in columns:
                frame[source] = np.where(is_missing, np.nan, columns[source])
            else:
                codes = np.where(is_missing, -1, np.argmax(list(columns.values()), axis=0))
                levels = [name.removeprefix(f"{source}=") for name in columns]
                frame[source] = pd.Categorical.from_codes(codes, levels)
        return pd.DataFrame(frame)

    def not_used(self) -> list[str]:
        return [f"Column {name!r} is not used: {why}." for name, why in self.unused.items()]

    def idle_columns(self) -> list[str]:
        """Say which columns add nothing, or next to nothing, to the earlier ones."""
        basis, kept = orthogonalize(self.x)
        if basis.shape[1] == len(self.x) - 1:
            return [
                f"With {basis.shape[1]} or more covariates for {len(self.x)} subjects, all "
                "Mahalanobis distances are equal and cannot guide a design. Use fewer covariates, "
                "unless more subjects are to come."
            ]
        own_share = dict(
            zip(kept, (standardize(self.x[:, kept]) * basis).mean(axis=0), strict=True)
        )
        changing, notes = set(varying(self.x)), []
        for source in dict.fromkeys(self.sources):
            share = max(own_share.get(column, 0) for column in self.columns_of(source))
            if changing.isdisjoint(self.columns_of(source)):
                notes.append(f"{source} is constant, so it has no effect.")
            elif not share:
                notes.append(f"{source} is collinear with earlier columns, so it adds nothing.")
            elif share < 0.01:
                notes.append(
                    f"{source} is almost collinear with earlier columns. The part that they do not "
                    "explain counts as a full covariate, so leave it out if that is only rounding."
                )
        return notes


def encode(
    frame: pd.DataFrame,
    *,
    chosen: Collection[str] = (),
    strata: Sequence[str] = (),
    keep_case: Collection[str] = (),
    impute: bool = False,
    remedies: Remedies = Remedies(),  # noqa: B008
    unused: Mapping[str, str] | None = None,
    has_id: bool = False,
    has_more: bool = False,
) -> Encoded:
    """Encode a frame of numbers and categories.

    A column that is not usable is left out, or is an error if it is among the ``chosen``.
    ``strata`` are categories as well, so that balance tables and adjustment take them in.
    ``unused`` has the reasons for the columns that the caller has already left out.
    ``has_more`` is for a trial that enrols over time, where a level may be new with each subject.
    """
    names = list(frame.columns)
    check_size(len(frame), len(names))
    encoded = Encoded(np.empty(0), unused=dict(unused or {}))
    if strata:
        encoded.strata = stratify(frame[list(strata)], keep_case)
    columns: list[Any] = []
    for name in names:
        cells = [] if name in (*chosen, *strata) else as_text(frame[name])
        if cells and (why := identifiers.why_a_label(name, cells)):
            encoded.unused[name], has_id = why, True
            continue
        is_number = frame[name].dtype.kind in "biuf"
        column = frame[name].astype(float) if is_number else _tidy(frame[name], name in keep_case)
        reason = _why_unusable(column, must_repeat=not (has_more and name in chosen))
        is_category = not is_number and (name in strata or not reason)
        if is_category and (merged := merged_by_case(frame[name], column)):
            advice = remedies.keep_case.format(name)
            encoded.doubts.append(f"In {name}, letter case is ignored: {merged}. {advice}")
        if is_category and (alike := nearly_equal_levels(column)):
            encoded.doubts.append(f"In {name}, {alike}. If that is a slip, correct the spelling.")
        if is_number and identifiers.may_be_labels(
            cells, comes_first=name == names[0] and not has_id
        ):
            encoded.doubts.append(
                f"{name} has whole numbers that all differ, and is balanced as a measurement. "
                f"If they only label the subjects, {remedies.choose}."
            )
        if reason:
            if name in chosen:
                raise ValueError(f"column {name!r} cannot be a covariate: {reason}")
            if name not in strata:
                encoded.unused[name] = reason
            continue
        missing = column.isna().to_numpy()
        if missing.any() and not impute:
            otherwise = f", or use {remedies.impute}" if remedies.impute else ""
            raise ValueError(
                f"column {name!r} has a missing value in row {listing(frame.index[missing])}. "
                f"Fill it in or leave the column out{otherwise}."
            )
        new, encoded.used[name] = _numbers(name, column)
        if is_category:
            encoded.spellings |= _spellings(name, frame[name], column)
        if missing.any():
            new[f"{name} missing"] = missing
            encoded.used[name] += f"; {missing.sum()} missing imputed, with an indicator"
        columns += new.values()
        encoded.names += new
        encoded.sources += [name] * len(new)
        check_size(len(frame), len(columns))
    if not columns:
        reasons = listing(f"{name}: {why}" for name, why in encoded.unused.items())
        raise ValueError(f"no column can be a covariate ({reasons or 'there are none'})")
    encoded.x = np.column_stack(columns).astype(float)
    return encoded


def encode_array(x: Floats, names: Sequence[str]) -> Encoded:
    """Do what ``encode`` does for complete columns of numbers, without the cost of pandas."""
    return Encoded(
        np.ascontiguousarray(x), list(names), list(names), dict.fromkeys(names, "number")
    )


def stratify(groups: pd.DataFrame, keep_case: Collection[str] = ()) -> Indices:
    """Number the groups that the columns form together."""
    tidy = pd.DataFrame({name: _tidy(column, name in keep_case) for name, column in groups.items()})
    for name, column in tidy.items():
        if column.isna().any():
            rows = listing(groups.index[column.isna()])
            raise ValueError(f"strata: {name!r} has a missing value in row {rows}")
    codes: Indices = tidy.groupby(list(tidy.columns)).ngroup().to_numpy()
    return codes


def strata_from_labels(labels: Any, n: int) -> tuple[Indices, list[str]]:
    """Number the strata from each subject's label, with a note if letter case merged any."""
    if np.shape(labels) != (n,):
        raise ValueError(f"strata must name columns of a DataFrame, or label all {n} subjects")
    given = pd.DataFrame({"the list": labels})
    codes = stratify(given)
    if merged := merged_by_case(given["the list"], pd.Series(codes)):
        return codes, [f"In strata, letter case is ignored: {merged}. {Remedies().keep_case}"]
    return codes, []


def merged_by_case(given: pd.Series, tidy: pd.Series) -> str:
    """Say which levels differ only in case, as in "AA, Aa, aa count as one level"."""
    if len(set(given.dropna().tolist())) == tidy.nunique():
        return ""
    spellings = _tidy(given, keep_case=True).groupby(tidy.to_numpy()).unique()
    merged = [f"{listing(sorted(each))} count as one level" for each in spellings if len(each) > 1]
    return "; ".join(merged[:3])


def nearly_equal_levels(tidy: pd.Series) -> str:
    """Say which levels differ only in punctuation or in their letters' forms, such as width."""
    alike: dict[str, list[str]] = {}
    for level in sorted(tidy.dropna().unique()):
        plain = unicodedata.normalize("NFKC", level)
        bare = re.sub(r"(?<=[^\W\d])[-_. ']+(?=\w)", "", plain).strip(" .,;:!?*'\"`_")
        alike.setdefault(bare, []).append(repr(level))
    found = [f"{joined(each)} are different levels" for each in alike.values() if len(each) > 1]
    return "; ".join(found[:3])


def _spellings(name: str, given: pd.Series, tidy: pd.Series) -> dict[str, str]:
    """Find how each level was first typed, where that differs from our name for it."""
    is_first = (tidy.notna() & ~tidy.duplicated()).to_numpy()
    levels = zip(tidy[is_first], _tidy(given[is_first], keep_case=True), strict=True)
    return {f"{name}={level}": typed for level, typed in levels if typed != level}


def _tidy(column: pd.Series, keep_case: bool) -> pd.Series:
    def tidy(value: Any) -> str | None:
        text = unicodedata.normalize("NFC", " ".join(str(value).split()))
        return (text if keep_case else text.casefold()) or None

    return column.astype(object).map(tidy, na_action="ignore").astype(object)


def _why_unusable(column: pd.Series, must_repeat: bool) -> str | None:
    if not column.count():
        return "it is empty"
    levels = 0 if column.dtype.kind == "f" else column.nunique()
    is_sparse = must_repeat and levels > max(column.count() / 2, min(4, column.count() - 1))
    if is_sparse or levels > MAX_CATEGORIES:
        if identifiers.are_dates(column.dropna().tolist()):
            return "it holds dates; turn them into a number of days or an age to use them"
        return f"with {levels} different values it looks like an id or free text, not categories"
    return None


def _numbers(name: str, column: pd.Series) -> tuple[dict[str, Any], str]:
    if column.dtype.kind == "f":
        return {name: column.fillna(column.mean()).to_numpy()}, "number"
    levels: Sequence[str] = sorted(column.dropna().unique())
    dummies = {f"{name}={level}": (column == level).to_numpy() for level in levels}
    return dummies, f"category ({listing(levels)})"
