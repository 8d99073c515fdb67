"""Read a study's YAML."""

import re
import unicodedata
from pathlib import Path
from typing import Any

import yaml

from hybrid_design.io.text import decode, read_bytes

_MAX_VALUES = 300_000  # counting each use of an alias, which can multiply a small file
ARGUMENTS = ("options", "sweep")  # the keys whose values go to a user's function
_TAG = "tag:yaml.org,2002:"


class _Loader(yaml.SafeLoader):
    """A loader that takes 1e-3 for a number, as YAML does from version 1.2."""


class Dumper(yaml.SafeDumper):
    """A dumper that puts the text "1e-3" in quotes, so that it is read back as text."""


for _kind in (_Loader, Dumper):
    _kind.add_implicit_resolver(
        _TAG + "float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"), "-+.0123456789"
    )


def parse(text: str, place: tuple[str, ...] = ()) -> Any:
    """Parse the YAML under the keys ``place`` of a study, and leave its values as text.

    YAML's own guesses would turn a model named ``null`` or ``no`` into something else, and the
    seed ``010`` into 8. Only the arguments of a user's function get YAML's types.
    """
    node = yaml.compose(text, _Loader)
    return node and _plain(node, place, [_MAX_VALUES])


def read_study_file(path: Path) -> dict[str, Any]:
    text = unicodedata.normalize("NFC", decode(read_bytes(path, 1), path)).replace("\u00a0", " ")
    if "\t" in text:
        text = "\n".join(_without_inner_tabs(line) for line in text.splitlines())
    try:
        content = parse(text)
    except yaml.MarkedYAMLError as error:
        marks = [mark for mark in (error.context_mark, error.problem_mark) if mark]
        line = marks[0].line if marks else 0
        shown = "".join(text.splitlines()[line : line + 1]).strip()[:80]
        raise ValueError(
            f"{path} is not valid YAML at line {line + 1} ({shown}): {error.problem}. "
            "Check the brackets, quotes and colons there, and indent with spaces."
        ) from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise ValueError(f"{path} cannot be read as a study: {error}") from None
    if content in (None, ""):
        raise ValueError(
            f"{path} sets nothing. Add lines such as 'sample_sizes: [50]', or leave the file out "
            "to run the paper's study."
        )
    if not isinstance(content, dict):
        raise ValueError(f"{path} must hold lines of the form 'key: value'")
    return content


def _without_inner_tabs(line: str) -> str:
    """Turn tabs into spaces, except in the indentation, where their width would be a guess."""
    body = line.lstrip()
    return line[: len(line) - len(body)] + body.replace("\t", " ") if body else ""


def _plain(node: yaml.Node, place: tuple[str, ...], budget: list[int]) -> Any:
    """Turn a node into dicts, lists and text, and refuse a key that is given twice.

    PyYAML's ``BaseLoader`` would let the second key win, ignore ``<<``, and forget the quotes
    that tell the text "no" from the boolean.
    """
    budget[0] -= 1
    if budget[0] < 0:
        raise ValueError(f"it has over {_MAX_VALUES:,} values")
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, place, budget) for item in node.value]
    if not isinstance(node, yaml.MappingNode):
        is_argument = len(place) > 4 and place[0] == "define" and place[3] in ARGUMENTS
        return _typed(node) if is_argument else node.value
    mapping, merged = {}, {}
    for key, value in node.value:
        name = str(key.value)
        content = _plain(value, place if name == "<<" else (*place, name), budget)
        if name in mapping:
            raise ValueError(f"{name} is given again at line {key.start_mark.line + 1}; keep one")
        if name == "<<" and isinstance(content, dict):
            merged = content
        else:
            mapping[name] = content
    return merged | mapping


def _typed(node: yaml.Node) -> Any:
    """Give a scalar its type. As in YAML 1.2, 010 is ten, and 2:1 and dates stay text."""
    kind = node.tag.removeprefix(_TAG)
    if kind not in ("null", "bool", "int", "float") or ":" in node.value:
        return node.value
    if re.fullmatch(r"[-+]?\d+", node.value):
        return int(node.value)
    return _Loader("").construct_object(node)
