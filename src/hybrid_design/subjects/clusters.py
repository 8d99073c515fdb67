"""Read which cluster each subject is in, and catch the usual slips."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from difflib import SequenceMatcher
from itertools import groupby

import pandas as pd

from hybrid_design.common.messages import listing, option
from hybrid_design.io.spreadsheets.cells import fold
from hybrid_design.io.spreadsheets.identifiers import names_places
from hybrid_design.io.spreadsheets.numbers import MISSING_ANSWER
from hybrid_design.io.spreadsheets.table import UserTable, split_names
from hybrid_design.subjects.ids import PARTS, code_key

_MOST_COMPARED = 200  # among more names than this, only slips of punctuation are looked for


def cluster_labels(table: UserTable, column: str) -> list[str]:
    """Label each row, as "north / 3" for "district,village", or as "" if a part is blank."""
    parts = zip(*map(table.texts, table.find_all([column])), strict=True)
    return [PARTS.join(cells) if all(cells) else "" for cells in parts]


def clusters_in(table: UserTable, column: str, known: Collection[str] = ()) -> list[str]:
    """Read the rows' clusters. In a file, NA is refused unless it is a ``known`` cluster."""
    labels, words = cluster_labels(table, column), MISSING_ANSWER if table.sha256 else {""}
    absent = {each for each in set(labels) - set(known) if words & set(fold(each).split(PARTS))}
    if blank := [row for row, label in zip(table.rows, labels, strict=True) if label in absent]:
        written = f", only {listing(map(repr, sorted(absent - {''})))}" if absent - {""} else ""
        raise ValueError(
            f"{table.name}: column {column!r} has no cluster in row {listing(blank)}{written}"
        )
    return labels


def look_alikes(known: Sequence[str], new: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Pair each new cluster with an earlier one of which it may be a misspelling.

    "St. Mary's" is like "St Marys". "Ward 1" is not like "Ward 2", nor "North A" like "North B".
    """
    names = {code_key(label): label for label in known}
    kin: dict[tuple[int, ...], dict[str, tuple[list[str], str]]] = {}
    old = set(names)
    names |= {code_key(label): label for label in dict.fromkeys(new) if code_key(label) not in old}
    for key, label in names.items():
        plain = unicodedata.normalize("NFKD", key)
        plain = re.sub(r"['’]", "", "".join(c for c in plain if not unicodedata.combining(c)))
        words, numbers = re.findall(r"[^\W\d_]+|\+", plain), re.findall(r"\d+", plain)
        others = kin.setdefault(tuple(map(int, numbers)), {})
        if key not in old:
            near = others.values() if len(others) <= _MOST_COMPARED else ()
            slips = (each for each in near if _is_a_slip(words, each[0]))
            if found := others.get("".join(words)) or next(slips, None):
                yield label, found[1]
        others.setdefault("".join(words), (words, label))


def _is_a_slip(ours: list[str], theirs: list[str]) -> bool:
    """Whether they differ in one word of some length, and by about a letter."""
    other = [pair for pair in zip(ours, theirs, strict=False) if pair[0] != pair[1]]
    if len(ours) != len(theirs) or len(other) != 1 or min(map(len, other[0])) < 4:
        return False
    return SequenceMatcher(None, *other[0]).ratio() >= 0.86


def check_new_clusters(known: Sequence[str], new: Sequence[str], insisted: Sequence[str]) -> None:
    sure = set(map(code_key, split_names(insisted, new)))
    pairs = [(a, b) for a, b in look_alikes(known, new) if code_key(a) not in sure]
    if pairs:
        raise ValueError(
            f"{_as_misspellings(pairs)}. As a new cluster it could get the other arm. Correct it "
            f"or, if it really is a new cluster, name it with {option('--new-clusters')}."
        )


def doubts_about(table: UserTable, column: str, labels: Sequence[str]) -> list[str]:
    """Warn of names that look alike, and of numbers that start again in each district."""
    doubts, codes = [], pd.Series(pd.factorize(pd.Series(labels))[0])
    if pairs := list(look_alikes((), labels)):
        doubts.append(f"{_as_misspellings(pairs)}, but counts as a cluster of its own.")
    count, is_scattered = codes.nunique(), _runs(labels) >= 1.5 * codes.nunique()
    for name, cells in table.cells.items():
        if len(cells) != len(labels) or not 1 < len(set(cells)) <= count:
            continue
        pairs = list(zip(cells, labels, strict=True))
        spans = pd.Series(cells).groupby(codes).nunique()
        is_sorted_by_it = is_scattered and _runs(pairs) == spans.sum() <= len(labels) / 2
        if 2 * (spans > 1).sum() >= count and (is_sorted_by_it or names_places(name)):
            doubts.append(
                f"{(spans > 1).sum()} of the {count} clusters span more than one {name}. If their "
                f"names start again in each {name}, there are {spans.sum()}: say "
                f"{option('--cluster ', 'clusters=')}{f'{name},{column}'!r}."
            )
    return doubts


def _runs(values: Sequence[object]) -> int:
    return sum(1 for _ in groupby(values))


def _as_misspellings(pairs: list[tuple[str, str]]) -> str:
    return listing(f"{new!r} looks like the cluster {old!r} misspelt" for new, old in pairs)
