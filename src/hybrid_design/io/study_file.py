"""Read a study's YAML."""

from pathlib import Path
from typing import Any

import yaml

from hybrid_design.io.text import decode, read_bytes

_MAX_VALUES = 300_000  # counting each use of an alias, which can multiply a small file


def read_study_file(path: Path) -> dict[str, Any]:
    """The file's mapping, with every value as text for the settings to interpret.

    YAML's own guesses would turn a model named ``null`` or ``no`` into something else, and the
    seed ``010`` into 8.
    """
    text = decode(read_bytes(path, 1), path).replace("\u00a0", " ")
    if "\t" in text:
        text = "\n".join(_without_inner_tabs(line) for line in text.splitlines())
    try:
        node = yaml.compose(text, yaml.BaseLoader)
        content = node and _plain(node, [_MAX_VALUES])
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
    """A tab is a space, except in the indentation, where its width would be a guess."""
    body = line.lstrip()
    return line[: len(line) - len(body)] + body.replace("\t", " ") if body else ""


def _plain(node: yaml.Node, budget: list[int]) -> Any:
    budget[0] -= 1
    if budget[0] < 0:
        raise ValueError(f"it has over {_MAX_VALUES:,} values")
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, budget) for item in node.value]
    if not isinstance(node, yaml.MappingNode):
        return node.value
    mapping, merged = {}, {}
    for key, value in node.value:
        name, content = str(key.value), _plain(value, budget)
        if name in mapping:
            raise ValueError(f"{name} is given again at line {key.start_mark.line + 1}; keep one")
        if name == "<<" and isinstance(content, dict):
            merged = content
        else:
            mapping[name] = content
    return merged | mapping
