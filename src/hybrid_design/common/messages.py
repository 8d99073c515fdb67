"""Wording shared by error messages."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

IN_A_COMMAND = ContextVar("in_a_command", default=False)
IN_A_STUDY = ContextVar("in_a_study", default=False)


class Remark(UserWarning):
    """A warning that its result holds too. The commands print it from there."""


def option(flag: str, keyword: str = "") -> str:
    """An option as the user would type it: ``--keep-case``, ``keep_case=`` or ``keep_case``."""
    name, space, value = flag[2:].partition(" ")
    if IN_A_STUDY.get():
        return name.replace("-", "_") + (space and f": {value}")
    return flag if IN_A_COMMAND.get() else keyword or name.replace("-", "_") + "="


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join the first few items with commas, and count the rest."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def joined(names: list[str]) -> str:
    """For example "M, MR and MG". Names that have commas are set apart by semicolons."""
    between = "; " if any(", " in name for name in names) else ", "
    return " and ".join(filter(None, [between.join(names[:-1]), names[-1]]))


def named(noun: str, names: list[str]) -> str:
    """For example "model Z" or "models Z and L"."""
    return f"{noun}{'s' * (len(names) > 1)} {joined(names)}"


def counted(count: int, noun: str) -> str:
    """For example "one draw" or "2,000 draws"."""
    return f"one {noun}" if count == 1 else f"{count:,} {noun}s"


def suggest(wrong: object, choices: Iterable[str]) -> str:
    """Name the choice that was probably meant, or else list the choices."""
    folded = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(str(wrong).casefold(), folded, n=1)
    if close:
        return f"Did you mean {folded[close[0]]!r}?"
    return f"Choose from: {listing(folded.values(), 20)}."


@contextmanager
def about(key: str) -> Iterator[None]:
    """Say which key or name an error is about."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from error.__cause__


def missing_package(error: ModuleNotFoundError) -> str:
    name = str(error.name).partition(".")[0]
    return f"{name} is not installed. In the checkout, run: pip install ."


def bytes_in_words(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.1f} MB"


def seconds_in_words(seconds: float) -> str:
    if seconds < 120:
        return f"{max(seconds, 2):.0f} seconds"
    return f"{seconds / 3600:,.1f} hours" if seconds >= 7200 else f"{seconds / 60:.0f} minutes"
