"""Tell a column that labels the subjects from one that measures them, by its name and its cells."""

import re
from collections.abc import Collection
from enum import IntEnum

_WHO = "subject|subj|patient|participant|record|study|person|case|respondent|student|unit|user"
_SURE_ID = re.compile(rf"({_WHO})?[ _.-]?(id|identifier)|({_WHO})[ _.-]?(no\.?|nr|number|code|#)")
_LIKELY_ID = re.compile(rf"(?i:{_WHO}|.*[ _.-]id|id[ _.-].*|u?subjid|mrn)|.*[a-z]I[dD]")
_BEARERS = (
    "animal|mouse|rat|fish|bird|cow|calf|pig|dog|horse|sheep|plant|tree|plot|sample|specimen|"
    "household|hh|family|child|pupil|employee|customer|member|account|hospital|nhs|chart|file|"
    "subject|subj|patient|pat|pt|participant|randomi[sz]ation|"
    "roll|serial|reg|registration|enroll?ment|screening|ticket|badge|card|s|sl|sr"
)
_TAG = re.compile(
    rf"({_BEARERS})[ _./-]?(no\.?|nr\.?|num|number|code|#)?|(.*[ _.-]|ear)?(tag|code|barcode|key)|"
    rf"#|no\.?|nr\.?|ssn|seqn|([a-z]{{1,2}}|{_BEARERS})id"
)
# These fit the pattern, but are words or common measurements.
_NOT_TAGS = {"mid", "aid", "bid", "paid", "acid", "grid", "s", "sl", "sr", "hh", "pt", "pat", "reg"}
_GROUP = re.compile(
    r".*([\W_](id|ID|Id)|[a-z]I[dD])|(?i:(school|sch|class|classroom|teacher|site|cent(er|re)|clinic|"
    r"hospital|hosp|ward|practice|village|district|county|region|community|cluster|clust|group|"
    r"team|firm|store|farm|household|hh|family|fam)[ _.-]?(id|no|nr|num|code))"
)
_CONTACT = re.compile(
    r"(.*[ _.-])?((tele|cell|mobile)?phone|mobile|tel|fax|zip|postcode)([ _.-].*)?"
)
_INDEX = re.compile(r"unnamed: \d+(\.\d+)?|\.\.\.\d+|__index_level_\d+__")
_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ](\d\d|\d{4}))([ Tt].*)?"
)


class Likeness(IntEnum):
    """How much a column's name is like an id's."""

    NONE = 0
    LIKELY = 1  # such as "patient" or "site_id", if most of its values differ
    SURE = 2  # such as "patient_id"


def id_likeness(name: str, values: Collection[object]) -> Likeness:
    if is_id_name(name):
        return Likeness.SURE
    is_likely = _LIKELY_ID.fullmatch(name.strip()) and 2 * len(set(values)) > len(values)
    return Likeness.LIKELY if is_likely else Likeness.NONE


def is_id_name(name: str) -> bool:
    """Whether a header cell such as "Record ID" names an id, whatever is under it."""
    return bool(_SURE_ID.fullmatch(name.strip().casefold()))


def may_name_groups(name: str) -> bool:
    """For example "school_id", "SiteID" or "schoolid"; but not "lipid"."""
    return bool(_GROUP.fullmatch(name))


def is_date(cell: str) -> bool:
    """For example 1973-10-07, 7/10/73 or 07-Oct-1973, with or without a time."""
    return bool(_DATE.fullmatch(cell))


def are_dates(cells: Collection[str]) -> bool:
    return 2 * sum(map(is_date, cells)) > sum(map(bool, cells))


def nearly_all_differ(cells: Collection[str]) -> bool:
    """A few repeats do not rule an id out, since they are the very mistake to catch."""
    return len(set(cells)) >= min(0.9 * len(cells), max(4, len(cells) - 1))


def are_counting(cells: Collection[str]) -> bool:
    """Whether they are a run of whole numbers in any order, such as 3, 1, 2."""
    if not (cells and all(cell.isdecimal() for cell in cells) and nearly_all_differ(cells)):
        return False
    return max(map(int, cells)) - min(map(int, cells)) < len(cells)


def is_tag(name: str, cells: Collection[str]) -> bool:
    """Different whole numbers under a name such as "hhid", "Ear tag" or "Roll No"."""
    name = name.strip().casefold()
    if not _TAG.fullmatch(name) or name in _NOT_TAGS:
        return False
    return all(cell.isdecimal() for cell in cells) and nearly_all_differ(cells)


def is_row_index(name: str, cells: Collection[str]) -> bool:
    """The row numbers that pandas or R saved, such as 0, 1, 2 under "Unnamed: 0"."""
    if name.casefold() in ("index", "level_0"):
        return are_counting(cells) and list(cells) == sorted(cells, key=int)
    plain = all(cell.isdecimal() and (cell == "0" or cell[0] != "0") for cell in cells)
    return plain and bool(name == "row name" or _INDEX.fullmatch(name.casefold()))


def why_a_label(name: str, cells: Collection[str]) -> str | None:
    """The reason that a column is no covariate, if it only says who or where a subject is."""
    if id_likeness(name, cells) or is_tag(name, cells):
        return "it is an id"
    if is_row_index(name, cells):
        return "it numbers the rows"
    return "it holds contact details" if is_contact(name, cells) else None


def is_contact(name: str, cells: Collection[str]) -> bool:
    """Long numbers under a name such as "phone"; not the hours under "phone_use"."""
    filled = [cell for cell in cells if cell]
    if not (_CONTACT.fullmatch(name.casefold()) and filled and nearly_all_differ(filled)):
        return False
    return all(len(re.sub(r"\D", "", cell)) >= 5 and "." not in cell[-3:] for cell in filled)


def may_be_labels(cells: Collection[str], *, comes_first: bool) -> bool:
    """Whole numbers that all differ, where nothing but a person can tell an id from an income.

    They are suspect if they lead a table that has no id, count up, or all have four or more digits.
    """
    if len(cells) < 8 or len(set(cells)) < len(cells) or not all(c.isdecimal() for c in cells):
        return False
    widths = set(map(len, cells))
    return comes_first or are_counting(cells) or (len(widths) == 1 and min(widths) >= 4)
