"""Files that trials really start from: each gives the right subjects and columns, or a message."""

import json
import re

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest
from commands import DATA, command, simulate
from steps import studies_for

import hybrid_design as hd
from hybrid_design.io.spreadsheets.reader import read_table

FILES = DATA / "files"
CODES = [f"S{number:02}" for number in range(1, 21)]
NUMBERS = [str(number) for number in range(1, 21)]


@pytest.fixture
def assign(tmp_path, capsys):
    def run(file, *options, succeeds=True):
        out = tmp_path / f"trial-{len(list(tmp_path.iterdir()))}"
        arguments = ["assign", file, "--out", out, "--design", "M", "--seed", 1, *options]
        said = command(capsys, *arguments, succeeds=succeeds)
        return (json.loads((out / "record.json").read_text()), said) if succeeds else said

    return run


@pytest.mark.parametrize(
    ("arguments", "ids", "used", "line"),
    [
        ("blank-rows-between-groups.csv", CODES, "sex site support", "rows 9, 17 (blank)"),
        ("line-break-in-cell.csv", CODES, "sex site smoker", "rows 2 to 22"),
        ("rownames-text.csv --impute", CODES, "sex site", "header in row 1"),
        ("qualtrics.csv --covariates Q1,Q2", [f"R_{c}" for c in CODES], "Q1 Q2", "Qualtrics"),
        ("qualtrics-multiline.csv", [f"R_{c}" for c in CODES], "Q1 Q2 Q3", "header in row 1"),
        ("index-phone.csv", CODES, "age", "phone: not used"),
        ("multiselect.csv --categorical race", CODES, "age race", "1,2"),
        ("genotype.csv --strata genotype", CODES, "weight genotype", "AA, Aa, aa count as one"),
        ("genotype.csv --keep-case genotype", CODES, "weight genotype", "(AA, Aa, aa)"),
        ("accent-two-ways.xlsx", CODES, "age site", "(bern, zürich)"),
        ("merged-sex.xlsx", CODES, "Sex Weight", "(f, m)"),
        ("error-cell.xlsx --covariates age", CODES, "age", "Read 20"),
        ("formulas-without-values.xlsx --covariates kg", CODES, "kg", "Read 20"),
        ("write-table.txt", NUMBERS, "age sex", "numbers the rows"),
        ("write-table-comma.csv", NUMBERS, "age sex", "numbers the rows"),
        ("redcap-labels.csv --covariates Age,Sex,Weight", NUMBERS, "Age Sex Weight", "Read 20"),
        ("redcap-labels.csv", NUMBERS, "Age Sex Weight", "REDCap adds it"),
        ("note-column.csv", CODES, "age sex", "it has no header"),
        ("stata.dta", CODES, "age", "rows 1 to 20"),
        ("dob-first.csv", NUMBERS, "age sex", "it holds dates"),
        ("two-row-header.xlsx --header-row 2", CODES, "Sex Day 0 Day 7", "Skipped row 1"),
    ],
    ids=lambda value: value if isinstance(value, str) and "." in value else "",
)
def test_every_subject_is_read_and_only_covariates_are_balanced(assign, arguments, ids, used, line):
    file, *options = arguments.split()
    record, said = assign(FILES / file, *options)
    assert record["ids"] == ids
    assert " ".join(record["columns_used"]) == used
    assert line in said


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("no-header.csv", "row 1 .* looks like data.*--header-row"),
        ("summary-rows.csv", r"row 23 \(Avg\), row 24 \(SD\)"),
        ("multiselect.csv", "'1,2' could be a decimal, or a list"),
        ("error-cell.xlsx --impute", "row 8, column 'bmi': '#DIV/0!'"),
        ("formulas-without-values.xlsx", "column 'bmi'.*Open the file in a spreadsheet"),
        ("two-row-header.xlsx", "rows 1 .* and 2 .* both look like a header"),
        ("redcap-labels.csv --covariates Complete?", "more than one column"),
        ("dob-first.csv --covariates dob", "it holds dates"),
        ("stata.dta --header-row 1", "names its own columns"),
        ("note-column.csv --header-row 99", "row 99"),
    ],
)
def test_what_is_in_doubt_is_refused(assign, arguments, message):
    file, *options = arguments.split()
    assert re.search(message, assign(FILES / file, *options, succeeds=False))


@pytest.mark.parametrize(
    "name", ["hhid", "pid", "Animal", "Mouse #", "Ear tag", "Roll No", "pt_no"]
)
def test_a_numbered_tag_is_the_id(assign, tmp_path, name):
    frame = pd.read_csv(FILES / "hhid.csv").rename(columns={"hhid": name})
    frame[["age", name, "sex"]].to_csv(tmp_path / "a.csv", index=False)
    record, _ = assign(tmp_path / "a.csv")
    assert (record["id_column"], list(record["columns_used"])) == (name, ["age", "sex"])
    with pytest.warns(UserWarning, match="it is an id"):
        drawn = hd.draw(frame, rng=1, draws=3)
    np.testing.assert_array_equal(drawn, hd.draw(frame[["age", "sex"]], rng=1, draws=3))


@pytest.mark.parametrize("name", ["income", "lipid", "mid"])
def test_whole_numbers_that_may_be_labels_are_balanced_with_a_word(assign, tmp_path, name):
    frame = pd.read_csv(FILES / "hhid.csv").rename(columns={"hhid": name})
    frame.to_csv(tmp_path / "a.csv", index=False)
    record, said = assign(tmp_path / "a.csv")
    assert name in record["columns_used"]
    assert f"{name} has whole numbers that all differ" in said
    assert "all differ" not in assign(tmp_path / "a.csv", "--covariates", name)[1]


@pytest.mark.parametrize(
    "file",
    [
        "blank-rows-between-groups.csv",
        "r-rownames.csv",
        "qualtrics.csv",
        "index-phone.csv",
        "hhid.csv",
    ],
)
def test_a_study_makes_of_a_file_what_a_trial_does(assign, file):
    record, _ = assign(FILES / file)
    define = {"covariates": {"mine": {"file": file}}}
    source = studies_for(FILES, covariates=["mine"], models=["Z"], define=define)[
        "main"
    ].covariates["mine"]
    assert list(source.names) == record["covariate_names"]
    assert len(source.x) == 20
    assert source.notes[0] == record["input"]["rows"]


def test_a_study_keeps_case_apart_in_its_formulas(tmp_path):
    text = "My mice\n" + (FILES / "genotype.csv").read_text()
    (tmp_path / "mice.csv").write_text(text)
    mine = {"file": "mice.csv", "keep_case": ["genotype"], "header_row": 2}
    define = {"covariates": {"mine": mine}, "models": {"m": "`genotype=Aa` + 2*`genotype=aa`"}}
    settings = {"covariates": ["mine"], "models": ["m"], "define": define}
    study = studies_for(tmp_path, **settings)["main"]
    source, genotypes = study.covariates["mine"], pd.read_csv(FILES / "genotype.csv").genotype
    assert list(study.models["m"].formula(source.x, source.names, 0)) == list(
        genotypes.str.count("a")
    )
    simulate(tmp_path, plots=True, designs=["BCRD"], **settings)
    assert "Read 20 subjects from rows 3 to 22" in (tmp_path / "results/report.html").read_text()


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_value_labels_make_categories(assign, tmp_path, write):
    frame = pd.DataFrame({"id": CODES, "site": [1, 2, 3, 1] * 5, "age": [30, 41, 99, 55] * 5})
    labels = {"site": {1: "Bern", 2: "Chur", 3: "7"}, "age": {99: "refused"}}
    write(frame, str(tmp_path / "file"), variable_value_labels=labels)
    record, said = assign(tmp_path / "file")
    assert record["covariate_names"] == ["site=7", "site=bern", "site=chur", "age"]
    assert "age is read as its numbers, though it labels 99" in said
    assert read_table(tmp_path / "file").numbers("site") == list(frame.site)


def test_kobos_own_columns_are_left_out(assign, tmp_path):
    kobo = {"_id": range(7001, 7021), "_uuid": [f"u{code}" for code in CODES], "_index": NUMBERS}
    frame = pd.DataFrame(
        {"start": "2026-03-01T10:00", "participant_id": CODES, "age": [30, 41] * 10} | kobo
    )
    frame.to_csv(tmp_path / "a.csv", sep=";", index=False)
    record, _ = assign(tmp_path / "a.csv")
    assert (record["id_column"], list(record["columns_used"])) == ("participant_id", ["age"])


def test_hidden_rows_are_read_and_noted(tmp_path):
    book = openpyxl.load_workbook(FILES / "merged-sex.xlsx")
    book.active.row_dimensions[5].hidden = True
    book.save(tmp_path / "a.xlsx")
    table = read_table(tmp_path / "a.xlsx")
    assert table.cells["Sex"] == ["F"] * 10 + ["M"] * 10
    assert table.account.endswith("Hidden in the sheet, but read like the rest: row 5.")


def test_a_polars_frame_behaves_as_a_pandas_one():
    frame = pd.read_csv(FILES / "redcap-labels.csv")[["Record ID", "Age", "Sex"]]
    drawn = []
    for each in (frame, pl.from_pandas(frame)):
        with pytest.warns(UserWarning, match="'Record ID' is not used"):
            drawn.append(hd.assign(each, "M", rng=1, strata="Sex").allocation)
    np.testing.assert_array_equal(*drawn)


def test_levels_of_a_frame_or_of_strata_that_case_merges_are_noted():
    frame = pd.read_csv(FILES / "genotype.csv")[["weight", "genotype"]].assign(
        g=["a", "A", "b", "B"] * 5
    )
    with pytest.warns(UserWarning, match="A, a count as one level; B, b"):
        hd.draw(frame[["weight", "g"]], draws=2)
    with pytest.warns(UserWarning, match="In strata.* AA, Aa, aa count as one"):
        hd.draw(frame.weight.to_numpy(), draws=2, strata=frame.genotype.to_numpy())
