"""Any table, saved in any mix of forms, gives the clean result or a refusal."""

import csv
import io
import random
from collections import Counter

import numpy as np
import openpyxl
import pandas as pd

from hybrid_design.io.spreadsheets.reader import read_table
from hybrid_design.subjects.columns import Columns
from hybrid_design.subjects.roster import Groupings, read_first

COLUMNS = {
    "age": lambda r: r.randint(20, 70),
    "weight": lambda r: round(r.gauss(70, 9), 1),
    "sex": lambda r: r.choice("FM"),
    "site": lambda r: r.choice(["east", "north side", "Zürich"]),
    "smoker": lambda r: r.choice(["smoker", "never"]),
    "health": lambda r: r.choice(["poor", "average", "good"]),
}
IDS = {
    "id": lambda k: f"S{k:02}",
    "Record ID": lambda k: str(100 + k),
    "mouse": lambda k: f"m-{k}",
    "name": lambda k: f"{'ABCDEF'[k % 6]}nn{'aeiou'[k // 6]}",
}
TITLES = [["Subjects"], ["Exported", "2026-03-01"], ["Site:", "east"], ["2026"], ["S01 to S20"]]
FOOTERS = [["Total"], ["Mean", 45], ["Source: the register"], ["Avg", 45.5, 3]]


def clean_table(r):
    key, names = r.choice(list(IDS)), r.sample(list(COLUMNS), r.randint(1, 4))
    rows = [[IDS[key](k), *(COLUMNS[name](r) for name in names)] for k in range(r.randint(12, 25))]
    for row in r.sample(rows, r.choice([0, 0, 2])):
        row[r.randrange(1, len(row))] = r.choice(["", "NA"])
    return [key, *names], rows


def saved(r, header, rows):
    """The file's bytes, and whether anything in it may rightly be refused."""
    header, rows, faulty = list(header), [list(row) for row in rows], False
    if r.random() < 0.3:
        header.append(r.choice(["", "remark"]))
        for k, row in enumerate(rows):
            row.append(f"said\nthing {k}" if header[-1] or k == 3 else "")
    if r.random() < 0.3:
        header = [r.choice(["", "Unnamed: 0"]), *header]
        rows = [[k, *row] for k, row in enumerate(rows)]
    lines = [header, *rows]
    if r.random() < 0.15:
        lines[1:1] = [[name and f"{name}?" for name in header], ['{"ImportId":"x"}'] * len(header)]
    elif r.random() < 0.1:
        lines, faulty = rows, True
    elif r.random() < 0.1:
        lines.insert(r.randint(2, len(rows)), header)
        faulty = True
    if r.random() < 0.1:
        lines, faulty = [*lines, r.choice(FOOTERS)], True
    if r.random() < 0.3 and lines[0] is header:  # with no header under it, a title is one
        lines, faulty = [r.choice(TITLES), *lines], True
    for _ in range(r.choice([0, 0, 1, 3])):
        lines.insert(r.randint(0, len(lines)), r.choice([[], [""] * len(header)]))
    return (workbook if r.random() < 0.2 else text)(r, lines), faulty


def text(r, lines):
    delimiter, buffer = r.choice(",;\t"), io.StringIO()
    if delimiter == ";":
        lines = [
            [str(c).replace(".", ",") if isinstance(c, float) else c for c in line]
            for line in lines
        ]
    quoting = r.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(buffer, delimiter=delimiter, quoting=quoting).writerows(lines)
    return buffer.getvalue().encode(r.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def workbook(r, lines):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for line in lines:
        book.active.append(line)
    book.save(buffer)
    return buffer.getvalue()


def result(path, data):
    path.write_bytes(data)
    roster = read_first(read_table(path), Columns(impute=True), None, Groupings())
    return roster.ids.values, roster.covariates.names, roster.covariates.x


def test_any_table_gives_the_clean_result_or_a_refusal(tmp_path):
    outcomes = Counter()
    for seed in range(200):
        r = random.Random(seed)
        header, rows = clean_table(r)
        clean = pd.DataFrame(rows, columns=header).to_csv(index=False).encode()
        ids, names, x = result(tmp_path / "clean", clean)
        assert ids == [row[0] for row in rows], seed
        data, faulty = saved(r, header, rows)
        try:
            found = result(tmp_path / "saved", data)
        except ValueError as error:
            outcomes["refused" if faulty else f"seed {seed}: {error}"] += 1
            continue
        assert found[:2] == (ids, names), seed
        np.testing.assert_array_equal(found[2], x)
        outcomes["read"] += 1
    assert outcomes.keys() == {"read", "refused"}
    assert outcomes["read"] > 2 * outcomes["refused"]
