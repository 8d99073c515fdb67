"""Tell a column that labels the subjects from one that measures them, by its name and its cells."""

import re
from collections import Counter
from collections.abc import Collection

from hybrid_design.io.spreadsheets.cells import fold

# These are all the nouns that we know in a column's name. The patterns below combine them.
_PATIENTS = "subject|subj|patient|participant"
_PEOPLE = f"{_PATIENTS}|person|respondent|student"
_ORGANISMS = "animal|mouse|rat|fish|bird|cow|calf|pig|dog|horse|sheep|plant|tree|pupil"
_RECORDS = "record|study|case|unit|user"
_NUMBERED = (
    "plot|sample|specimen|household|hh|family|child|employee|customer|member|account|hospital|nhs|"
    "chart|file|pat|pt|randomi[sz]ation|roll|serial|reg|registration|enroll?ment|screening|ticket|"
    "badge|card|s|sl|sr"
)
_SITES = "site|cent(er|re)|school|hospital|clinic|practice|village|district|county|region"
_PLACES = f"{_SITES}|province|state|country|city|town|area|zone|facility"
_BLOCKS = (
    f"{_SITES}|block|strat(um|a)|batch|rep(licate)?|plot|field|row|col(umn)?|cage|pen|tank|litter|"
    "plate|lab|farm|class|ward|location|cluster|group|team"
)
# The rest are no blocks, since a firm or a household is often the subject of a panel.
_GROUPS = f"{_BLOCKS}|sch|classroom|teacher|hosp|community|clust|firm|store|household|hh|fam(ily)?"
_NUMBER = r"(no\.?|nr\.?|num|number|code|#)"
_SUFFIX = rf"[ _.-]?(id|name|{_NUMBER})"

_WHO = f"{_PEOPLE}|{_RECORDS}"
_SURE_ID = re.compile(rf"({_WHO})?[ _.-]?(id|identifier)|({_WHO})[ _.-]?(no\.?|nr|number|code|#)")
_LIKELY_ID = re.compile(rf"(?i:{_WHO}|.*[ _.-]id|id[ _.-].*|u?subjid|mrn)|.*[a-z]I[dD]")
_SHORT_ID = re.compile(rf"(p|pt|pat|s|sub|u)id|id[ _.-]?{_NUMBER}")
_TAGGED = f"{_PATIENTS}|{_ORGANISMS}|{_NUMBERED}"
_TAG = re.compile(
    rf"({_TAGGED})[ _./-]?{_NUMBER}?|(.*[ _.-]|ear)?(tag|code|barcode|key)|"
    rf"#|no\.?|nr\.?|ssn|seqn|([a-z]{{1,2}}|{_TAGGED})id"
)
# These fit the pattern, but are words or common measurements.
_NOT_TAGS = {"mid", "aid", "bid", "paid", "acid", "grid", "s", "sl", "sr", "hh", "pt", "pat", "reg"}
_CONTACT = re.compile(
    r"(.*[ _.-])?((tele|cell|mobile)?phone|mobile|tel|fax|zip|postcode)([ _.-].*)?"
)
_INDEX = re.compile(r"unnamed: \d+(\.\d+)?|\.\.\.\d+|__index_level_\d+__")
_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ](\d\d|\d{4}))([ Tt].*)?"
)


def is_id_name(name: str) -> bool:
    """Whether a header cell such as "Record ID" names an id, whatever is under it."""
    return bool(_SURE_ID.fullmatch(name.strip().casefold()))


def is_named_like_an_id(name: str, values: Collection[object]) -> bool:
    """Whether it surely names an id, or is like "patient" or "site_id" and most values differ."""
    is_likely = _LIKELY_ID.fullmatch(name.strip()) and 2 * len(set(values)) > len(values)
    return bool(is_likely) or is_id_name(name)


def may_name_an_id(name: str) -> bool:
    """Whether it names an id or is like "PID", which is enough to ask the user about repeats."""
    return is_id_name(name) or bool(_SHORT_ID.fullmatch(fold(name)))


def names_individuals(name: str) -> bool:
    """Whether it is a name such as "Animal" or "patient_no"."""
    nouns = f"{_PEOPLE}|{_ORGANISMS}|usubj|individual|proband"
    return bool(re.fullmatch(rf"({nouns})([ _.-]?(id|no|nr|code))?", fold(name)))


def names_places(name: str) -> bool:
    return bool(re.fullmatch(rf"({_PLACES})({_SUFFIX})?", fold(name)))


def names_blocks(name: str) -> bool:
    """Whether it is a name such as "block" or "study_site"."""
    return bool(re.fullmatch(rf"(.*[ _.-])?({_BLOCKS})({_SUFFIX})?", fold(name)))


def names_group_ids(name: str) -> bool:
    """Whether it is a name such as "school_id", "SiteID" or "schoolid", and not "lipid"."""
    return bool(re.fullmatch(rf".*([\W_](?i:id)|[a-z]I[dD])|(?i:({_GROUPS}){_SUFFIX})", name))


def shape(cell: str) -> str:
    """Replace each number by 9, so that S01 and S117 have the same shape."""
    return re.sub(r"\d+", "9", fold(cell))


def usual_shape(cells: Collection[str]) -> str | None:
    """Find the shape that most cells have, if they are numbers or numbered codes."""
    for found, count in Counter(map(shape, cells)).most_common(1):
        if "9" in found and 2 * count > len(cells):
            return found
    return None


def is_date(cell: str) -> bool:
    """Whether it is like 1973-10-07, 7/10/73 or 07-Oct-1973, with or without a time."""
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
    """Whether a column has different whole numbers, under a name like "hhid" or "Ear tag"."""
    name = name.strip().casefold()
    if not _TAG.fullmatch(name) or name in _NOT_TAGS:
        return False
    return all(cell.isdecimal() for cell in cells) and nearly_all_differ(cells)


def is_row_index(name: str, cells: Collection[str]) -> bool:
    """Whether a column has the row numbers that pandas or R saved, as under "Unnamed: 0"."""
    if name.casefold() in ("index", "level_0"):
        return are_counting(cells) and list(cells) == sorted(cells, key=int)
    plain = all(cell.isdecimal() and (cell == "0" or cell[0] != "0") for cell in cells)
    return plain and bool(name == "row name" or _INDEX.fullmatch(name.casefold()))


def why_a_label(name: str, cells: Collection[str]) -> str | None:
    """Say why a column is no covariate, if it only tells who or where a subject is."""
    if is_named_like_an_id(name, cells) or is_tag(name, cells):
        return "it is an id"
    if is_row_index(name, cells):
        return "it numbers the rows"
    return "it holds contact details" if is_contact(name, cells) else None


def is_contact(name: str, cells: Collection[str]) -> bool:
    """Whether a column has long numbers under "phone" or the like, and not hours of its use."""
    filled = [cell for cell in cells if cell]
    if not (_CONTACT.fullmatch(name.casefold()) and filled and nearly_all_differ(filled)):
        return False
    return all(len(re.sub(r"\D", "", cell)) >= 5 and "." not in cell[-3:] for cell in filled)


def may_be_labels(cells: Collection[str], *, comes_first: bool) -> bool:
    """Whether the cells are different whole numbers, which could as well be ids as incomes.

    They are suspect if they lead a table that has no id, count up, or all have four or more digits.
    """
    if len(cells) < 8 or len(set(cells)) < len(cells) or not all(c.isdecimal() for c in cells):
        return False
    widths = set(map(len, cells))
    return comes_first or are_counting(cells) or (len(widths) == 1 and min(widths) >= 4)
