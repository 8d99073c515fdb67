import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybrid_design.io.safe_csv import guard
from hybrid_design.io.spreadsheets.cells import MAX_MEGABYTES
from hybrid_design.io.spreadsheets.reader import read_table
from hybrid_design.io.text import decode

CLEAN = "id,dose,site\n007,1.5,Zürich\n010,-2.25,Bern\nA1,NA,Bern\nB2,1200,Zürich\n"
FRAME = pd.read_csv(io.StringIO(CLEAN), dtype={"id": str})
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def workbook(**sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
            writer.sheets[name]["A1"] = "A title"
    return buffer.getvalue()


def read(folder, content, **options):
    (folder / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(folder / "file", **options)


def read_column(folder, content, name):
    table = read(folder, content)
    return table.frame([table.find(name)])


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": GERMAN,
    "separator hint": "sep=;\r\n" + GERMAN,
    "thousands": GERMAN.replace("1200", "1.200,00"),
    "quoted thousands": CLEAN.replace("1200", '"1,200.0"'),
    "title": "Subjects, March\n\n" + CLEAN,
    "padded title": "Subjects;;\n;;\n" + GERMAN,
    "title as wide as the table": "Trial 4, subjects, March\n\n" + CLEAN,
    "captions": "Study:,ABC-12\nDate:,2026-03-01\nInvestigator,Dr Lee\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "spaces and case": CLEAN.replace(",", " , ")
    .replace("dose", "DOSE")
    .replace("Bern\nA", "BERN\nA"),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "minus sign": CLEAN.replace("-", "−"),
    "old mac": CLEAN.replace("\n", "\r"),
    **{
        f"missing as {word}": CLEAN.replace("NA", word)
        for word in ("", "n/a", "#N/A", ".", "NULL", "NaN")
    },
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "excel": workbook(data=FRAME),
    "parquet": FRAME.to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_like_the_clean_file(tmp_path, form):
    table = read(tmp_path, FORMS[form])
    assert table.cells[table.find("ID")] == ["007", "010", "A1", "B2"]
    frame = table.frame([table.find("dose"), table.find("site")])
    np.testing.assert_array_equal(frame.iloc[:, 0], [1.5, -2.25, np.nan, 1200])
    assert list(frame.iloc[:, 1].str.lower()) == ["zürich", "bern", "bern", "zürich"]


@pytest.mark.parametrize(
    ("code_page", "header", "levels"),
    [
        ("cp1252", "Größe", ["Köln", "Gießen"]),
        ("cp1252", "lycée", ["Orléans", "Besançon"]),
        ("cp1252", "dose (µg)", ["St Mary’s", "Leeds"]),
        ("cp1252", "site", ["Coruña", "Vigo"]),
        ("cp1252", "name", ["Hélène", "Zoé"]),
        ("cp1252", "area", ["cm²", "cm³"]),
        ("cp1252", "cost", ["£5", "£7"]),
        ("cp1250", "miejscowość", ["Łódź", "Gdańsk"]),
        ("cp1250", "město", ["Plzeň", "České Budějovice"]),
        ("cp1251", "город", ["Москва", "Казань"]),
    ],
)
def test_letters_are_read_in_windows_code_pages_and_unicode(tmp_path, code_page, header, levels):
    text = f"id;{header}\r\n" + "".join(f"{k};{levels[k % 2]}\r\n" for k in range(20))
    for encoding in (code_page, "utf-8", "utf-8-sig", "utf-16", "utf-16-le"):
        assert read(tmp_path, text.encode(encoding)).cells[header] == levels * 10


@given(
    st.lists(st.sampled_from(["Zürich", "5 µg", "€", "“a”", "½", "x", "\u00a0"]), min_size=1),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from([b"", b"\x1a"]),
)
def test_western_text_is_read_in_every_encoding(words, encoding, ending):
    text = "id,site\r\n" + "".join(f"{k},{word}\r\n" for k, word in enumerate(words))
    assert decode(text.encode(encoding) + ending, Path()) == text


def test_a_last_row_settles_the_encoding_of_a_large_file():
    text = "Bern\n" * 50_000 + "Zürich\n"
    assert decode(text.encode(), Path()) == text
    assert decode(b"id,drink\n1,caf\xe9", Path()).endswith("café")


@pytest.mark.parametrize("delimiter", "\t;|")
def test_commas_in_every_cell_are_not_taken_for_the_delimiter(tmp_path, delimiter):
    rows = [("name, first", "dose, mg"), *((f"Lee, {k}", f"{100 + k},25") for k in range(8))]
    table = read(tmp_path, "".join(delimiter.join(row) + "\n" for row in rows))
    assert table.numbers("dose, mg") == [k + 100.25 for k in range(8)]


def test_a_lone_column_is_not_split_at_its_spaces(tmp_path):
    assert read(tmp_path, "Body weight\n70.5\n81\n").numbers("Body weight") == [70.5, 81]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1200", "high"), "row 5, column 'dose': 'high' is not a number"),
        (CLEAN.replace("1200", "1e999"), "not a number"),
        (CLEAN.replace("1200", "12%"), "same unit"),
        (CLEAN.replace("1.5", "1,5"), "row 2 has 4 cells"),
        (CLEAN.replace("1200", '"1,5"'), "decimal mark"),
        (CLEAN.replace("Bern\nA", '"Bern\nA'), "row 3: check the quotation marks"),
        (CLEAN.replace("site", "Dose"), "more than one column"),
        (CLEAN + "Total,1199.25,\n", "row 6 .* total"),
        ("id;dose\na;1.234\nb;2.500\n", "could be 1.234 or 1234"),
        ("id;dose\na;3,31\nb;3.250\n", "row 3.* could be 3.25 or 3250"),
        (CLEAN + "Total (n=4),1199.25,\n", "row 6 .* total"),
        (CLEAN + "Source: the register\n", "row 6 .* a note"),
        ("1,2\n3,4\n", "Add a header"),
        ("age,dose\n1,2\n2,2\n3,2\n4,2\n10,8\n", "row 6 .* total"),
        ("id,dose\nS1,2\nFemales,\nS2,3\nS3,3\n", "row 3 .* a note"),
        ("id,dose\nS1,2\nS2,3\nS3,3\nMax,3\n", "row 5 .* summary"),
        ("age,dose\nyears,mg\n30,2\n40,3\n", "both look like a header"),
        ("cage,id,dose\nA,S1,2\nA,S2,3\nA,Subtotal,5\nB,S3,3\n", "row 4 .* total"),
        ("id,dose\nS1,2\nS2,3\nS3,3\nOverall,2.7\n", "row 5 .* summary"),
        ("name,dose\nAnn Lee,2\nBo Day,3\n* at baseline,\n", "row 4 .* a note"),
        ("sex,dose\n" + "F,2\nM,3\n" * 4 + ",2.5\n", "row 10 .* summary"),
        ("id,dose\n1,1,5\n2,2,25\n", "row 2 has 3 cells"),
        ("id,dose\n", "rows of data"),
        ("", "rows of data"),
        (b"PAR1 cut short", "cannot be opened as parquet"),
        (workbook(a=FRAME)[:500], "cannot be opened as a workbook"),
        (workbook(a=FRAME, b=FRAME), "several sheets"),
        (bytes(range(256)), "not text"),
        ((CLEAN * 9).replace("1200", "12\0", 1), "not text"),
        (b"a,b\n" * 50 + b"\x81\x98\n", "not text"),
    ],
    ids=range(30),
)
def test_what_cannot_be_read_safely_is_explained(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        read_column(tmp_path, content, "dose")


def test_subjects_are_not_taken_for_headers_totals_or_gaps(tmp_path):
    table = read(tmp_path, 'health,er,dose\n\naverage,+,NA\ngood,-,950\naverage,-,"1,200"\n')
    assert table.rows == [3, 4, 5]
    assert list(table.categories("er")) == ["+", "-", "-"]
    assert read(tmp_path, 'id,dose\na,950.5\nb,"1,200"\n').numbers("dose") == [950.5, 1200]


@pytest.mark.parametrize(
    "content",
    [
        "name,dose\nAnn,1\nMax,2\nBo,3\n",
        "state,dose\nNY,1\nCA,2\nSD,3\n",
        "name,2019,2020\nAnn,1,2\nEd,2,3\nBo,3,4\n",
        "age,smoker\n30,smoker\n40,never\n50,smoker\n",
        "surgery,id\nhip,S1\nknee,S2\nTotal shoulder,S3\n",
        "country,2019,2020\nPeru,1,2\nFiji,2,3\nMali,3,4\n",
        "name,y\nAnn,Yes\nBo,No\nCy,No\n",
        ",age\n0,30\n1,40\n2,50\n",
        "id,T1\na,T1\nb,T2\nc,T3\n",
        '"a" "b"\n"1" 2 "x"\n"2" 3 ""\n"3" 4 "y"\n',
        "age sex\n1 30 F\n2 40 M\n3 50 F\n",
        "id;dose\na;1,5\nb;2,5\nc;1\n",
    ],
)
def test_look_alikes_are_read(tmp_path, content):
    table = read(tmp_path, content)
    assert table.rows == [2, 3, 4]
    assert len(table.frame(list(table.cells))) == 3


def test_options_settle_what_is_ambiguous(tmp_path):
    assert read(tmp_path, "id;dose\na;1.234\n", decimal="comma").numbers("dose") == [1234]
    assert len(read(tmp_path, workbook(a=FRAME, b=FRAME[:2]), sheet="B").rows) == 2


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(MAX_MEGABYTES * 10**6 + 1)
    with pytest.raises(ValueError, match="over the limit"):
        read_table(tmp_path / "large.csv")


@given(st.sets(st.text("'=+-@＝＋－＠a", max_size=3)))
def test_guarded_texts_are_no_formulas_and_stay_different(texts):
    guarded = {guard(text) for text in texts}
    assert len(guarded) == len(texts)
    assert not any(text.startswith(tuple("=+-@＝＋－＠")) for text in guarded)
