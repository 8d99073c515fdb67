"""assignment.csv, the list that sites act on: write it, and check it against the record."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from hybrid_design.experiment.joining import code_key
from hybrid_design.io.atomic import write_text
from hybrid_design.io.cells import MAX_MEGABYTES, fold
from hybrid_design.io.delimited import read_delimited
from hybrid_design.io.spreadsheet import guard, to_csv
from hybrid_design.io.text import read_bytes
from hybrid_design.messages import listing


def write_list(path: Path, facts: dict[str, Any]) -> None:
    """Everyone so far. A trial with clusters or batches gets a last column for each."""
    columns = [
        [facts["id_column"], *facts["ids"]],
        ["arm", *arms_of(facts)],
        ["pair", *(number or "" for number in facts["pairs"])],
    ]
    if facts["clusters"]:
        columns.append([facts["options"]["cluster"], *facts["clusters"]])
    if facts["earlier"]:
        ends = np.cumsum([batch["subjects"] for batch in facts["earlier"]])
        batches = 1 + np.searchsorted(ends, range(len(facts["ids"])), "right")
        is_taken = "batch" in (fold(column[0]) for column in columns)
        columns.append(["enrolment batch" if is_taken else "batch", *batches.tolist()])
    write_text(path, to_csv(zip(*columns, strict=True)))


def arms_of(facts: dict[str, Any]) -> list[str]:
    treatment, control = facts["options"]["labels"]
    return [treatment if arm == "1" else control for arm in facts["allocation"]]


def is_label(cell: str, label: str) -> bool:
    return fold(cell) in (fold(label), fold(guard(label)))


def is_code(cell: str, label: str) -> bool:
    return code_key(cell) in (code_key(label), code_key(guard(label)))


def rows_by_spelling(ids: list[str], given: list[str]) -> dict[str, int]:
    """Each subject's row, by every way in which the ``given`` ids may spell theirs."""
    plain = {id_: row for row, id_ in enumerate(ids)}
    guarded = {guard(id_): row for row, id_ in enumerate(ids)}  # as assignment.csv spells them
    rows = guarded if guarded.keys() >= set(given) else guarded | plain
    whole = {_without_decimals(id_): row for row, id_ in enumerate(ids)}
    if len(whole) == len(ids):
        for id_ in given:
            if _without_decimals(id_) in whole:
                rows.setdefault(id_, whole[_without_decimals(id_)])
    return rows


def _without_decimals(id_: str) -> str:
    """101 comes back as 101.0 from a program that took it for a number."""
    return re.sub(r"^(\d+)[.,]00?$", r"\1", id_)


def _read(path: Path, facts: dict[str, Any], *names: str) -> list[list[str]]:
    """Its ids and these columns, without the reader's guesses, to which Total is no subject."""
    rows = read_delimited(read_bytes(path, MAX_MEGABYTES), path).rows
    header, *body = (row.cells for row in rows)
    folded = list(map(fold, header))
    first, *others = (folded.index(fold(guard(name))) for name in (facts["id_column"], *names))
    columns = [[row[k] if k < len(row) else "" for row in body] for k in others]
    return [[row[first] for row in body], *columns]


def pair_numbers(path: Path, facts: dict[str, Any]) -> list[int]:
    """A number a subject, 0 for none. A record of version 1 leaves them to the list."""
    if facts["pairs"] is not None:
        return list(facts["pairs"])
    numbers = [0] * len(facts["ids"])
    try:
        listed, cells = _read(path, facts, "pair")
    except (ValueError, IndexError):
        return numbers
    rows = rows_by_spelling(facts["ids"], listed)
    for id_, cell in zip(listed, map(_without_decimals, cells), strict=True):
        if id_ in rows and cell.isdecimal():
            numbers[rows[id_]] = int(cell)
    return numbers


def _other_columns(facts: dict[str, Any]) -> dict[str, list[str]]:
    columns = {"pair": [str(n or "") for n in facts["pairs"]]} if facts["pairs"] else {}
    return columns | ({facts["options"]["cluster"]: facts["clusters"]} if facts["clusters"] else {})


def assignment_mismatch(path: Path, facts: dict[str, Any]) -> str | None:
    """How the list has come to differ from the record; None if it has not."""
    ids, recorded, others = facts["ids"], arms_of(facts), _other_columns(facts)
    try:
        listed, arms, *columns = _read(path, facts, "arm", *others)
    except (ValueError, IndexError):
        return f"{path.name} could not be checked against the record: it is gone or altered."
    rows = rows_by_spelling(ids, listed)
    found = {rows[id_]: arm for id_, arm in zip(listed, arms, strict=True) if id_ in rows}
    faults = {
        "gives another arm to": [
            ids[r] for r, arm in found.items() if not is_label(arm, recorded[r])
        ],
        "lacks": [id_ for row, id_ in enumerate(ids) if row not in found],
        "repeats": [id_ for id_, count in Counter(listed).items() if count > 1],
        "adds": [id_ for id_ in listed if id_ not in rows],
    }
    for (name, values), column in zip(others.items(), columns, strict=True):
        cells = ((rows[id_], cell) for id_, cell in zip(listed, column, strict=True) if id_ in rows)
        faults[f"gives another {name} to"] = [
            ids[r] for r, cell in cells if not is_code(cell, values[r])
        ]
    said = [f"{fault} {listing(which)}" for fault, which in faults.items() if which]
    if not said:
        return None
    return (
        f"{path.name} no longer agrees with the record: it {'; it '.join(said)}. The record is "
        "what counts here. Check which arms the subjects were really given."
    )
