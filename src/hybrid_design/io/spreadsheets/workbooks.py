"""Read the cells of an Excel or OpenDocument workbook."""

import io
import re
import zipfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from hybrid_design.common.messages import listing, suggest
from hybrid_design.io.spreadsheets.cells import (
    MAX_MEGABYTES,
    Cells,
    Uncomputed,
    as_cells,
    check_count,
    fold,
)


def read_workbook(data: bytes, path: Path, name: str | None) -> Cells:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        if archive and sum(part.file_size for part in archive.infolist()) > 5e6 * MAX_MEGABYTES:
            raise ValueError(f"{path} unpacks to over the limit of {5 * MAX_MEGABYTES} MB")
        sheet = _choose_sheet(CalamineWorkbook.from_filelike(io.BytesIO(data)), path, name)
        if sheet is None or not sheet.height:
            return Cells([], [])
        check_count((sheet.total_height + 1) * (sheet.total_width + 1), path)
        rows = dict(enumerate(sheet.to_python(skip_empty_area=False), 1))
        hidden = set()
        if archive and "xl/workbook.xml" in archive.namelist():
            hidden = _mark_unseen(archive, sheet.name, rows)
    except (CalamineError, zipfile.BadZipFile, ElementTree.ParseError, KeyError) as error:
        raise ValueError(f"{path} cannot be opened as a workbook: {error}") from None
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
        _fill_down(rows, top + 1, bottom + 1, left)
    return as_cells(rows.items(), path, hidden=hidden)


def _choose_sheet(book: CalamineWorkbook, path: Path, name: str | None) -> CalamineSheet | None:
    if name is None:
        names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    else:
        names = [each for each in book.sheet_names if fold(each) == fold(name)]
        if not names:
            raise ValueError(f"{path} has no sheet {name!r}. {suggest(name, book.sheet_names)}")
    sheets = [book.get_sheet_by_name(each) for each in names]
    tables = [sheet for sheet in sheets if sheet.height > 1 and sheet.width > 1] or sheets[:1]
    if len(tables) > 1:
        raise ValueError(
            f"{path} has tables on several sheets ({listing(sheet.name for sheet in tables)}). "
            "Name one with the sheet option."
        )
    return tables[0] if tables else None


def _fill_down(rows: dict[int, list[Any]], top: int, bottom: int, column: int) -> None:
    """Copy a cell that is merged over several rows into each of them that is not blank."""
    if top not in rows or column >= len(rows[top]):
        return
    for number in range(top + 1, min(bottom, len(rows)) + 1):
        if any(cell != "" for cell in rows[number]):
            rows[number][column] = rows[top][column]


def _mark_unseen(archive: zipfile.ZipFile, name: str, rows: dict[int, list[Any]]) -> set[int]:
    """Put in the errors and formulas that calamine reads as empty, and return the hidden rows.

    openpyxl can tell these too, but must load the workbook twice, which is several times slower.
    """
    book = archive.read("xl/workbook.xml")
    xml = archive.read(_sheet_part(archive, book, name))
    hidden: set[int] = set()
    if not re.search(rb't="e"|[<:]f[ >]|hidden="', xml):
        return hidden
    # A program that cannot calculate saves 0 for each formula, and asks Excel to start afresh.
    zero_is_placeholder = b'fullCalcOnLoad="1"' in book
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if not element.tag.endswith("}row") or "r" not in element.attrib:
            continue
        number = int(element.attrib["r"])
        if element.get("hidden") in ("1", "true"):
            hidden.add(number)
        for place, cell in enumerate(element):
            value, formula = cell.findtext("{*}v"), cell.findtext("{*}f")
            absent = (not value and cell.get("t") != "str") or (
                value == "0" and zero_is_placeholder
            )
            if cell.get("t") == "e" or (formula is not None and absent):
                row, column = rows.setdefault(number, []), _column_of(cell.get("r"), place)
                row += [""] * (column + 1 - len(row))
                row[column] = value if cell.get("t") == "e" else Uncomputed(f"={formula}")
        element.clear()
    return hidden


def _sheet_part(archive: zipfile.ZipFile, book: bytes, name: str) -> str:
    sheets = {s.get("name"): s for s in ElementTree.fromstring(book).iterfind(".//{*}sheet")}
    (link,) = (value for key, value in sheets[name].items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = {each.get("Id"): each.attrib["Target"] for each in links}[link]
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _column_of(reference: str | None, otherwise: int) -> int:
    """Count columns from 0, so that the cell C7 is in column 2."""
    if reference is None:
        return otherwise
    column = 0
    for letter in reference.rstrip("0123456789"):
        column = 26 * column + ord(letter) - ord("A") + 1
    return column - 1
