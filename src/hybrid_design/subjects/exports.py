"""The columns that survey tools add to an export. They describe the response, not the subject."""

import re
from collections.abc import Collection

_QUALTRICS = re.compile(
    r"StartDate|EndDate|Status|IPAddress|Progress|Durationinseconds|Finished|RecordedDate|"
    r"Recipient\w+|ExternalReference|Location(Lat|Long)itude|DistributionChannel|UserLanguage"
)
_KOBO = re.compile(r"_\w+|start|end|today|deviceid|username|meta/\w+")
_REDCAP = re.compile(
    r"\w+_complete|\w+_timestamp|redcap_(event_name|repeat_\w+|survey_identifier)|Complete\?|"
    r"Event Name|Repeat Instrument|Repeat Instance|Survey Identifier|Survey Timestamp"
)


def qualtrics_id(header: Collection[str]) -> str | None:
    return next((name for name in ("ResponseId", "ResponseID") if name in header), None)


def _letters(name: str) -> str:
    """SPSS and Stata cannot hold "Duration (in seconds)", and each has its own way to spell it."""
    return re.sub(r"[\W_]", "", name) if name.casefold().startswith("duration") else name


def added_by(name: str, cells: Collection[str], header: Collection[str]) -> str | None:
    """The tool that added this column, told from the whole header: REDCap for "Complete?"."""
    if qualtrics_id(header) and _QUALTRICS.fullmatch(_letters(name)):
        return "Qualtrics"
    if "_uuid" in header and _KOBO.fullmatch(name):
        return "Kobo"
    if name.endswith("_complete") and set(cells) == {"0", "1"}:  # a form that is complete has 2
        return None
    is_redcap = any(re.fullmatch(r"record_id|Complete\?|redcap_\w+", each) for each in header)
    return "REDCap" if is_redcap and _REDCAP.fullmatch(name) else None
