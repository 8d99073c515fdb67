"""Hash the code behind a function, so that an edit reruns whatever used it."""

import ast
import hashlib
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parent


@cache
def source_of(function: Callable[..., Any]) -> str:
    """Its name, and a hash of its module and of what that imports from its project or ours."""
    file = Path(getattr(sys.modules.get(function.__module__), "__file__", ""))
    if file.suffix != ".py":
        raise ValueError(f"{function.__name__} must be in a Python module that the rules import")
    root = file.parents[function.__module__.count(".")]
    return f"{function.__name__} {hash_files(files_behind(file, root))}"


@cache
def source_of_draws(draw: Callable[..., Any]) -> str:
    """As ``source_of``, without what only shows a design: its look, description and docstring."""
    files = files_behind(Path(sys.modules[draw.__module__].__file__ or ""), PACKAGE.parent)
    texts = (_what_draws(f) if f.parent.name == "built_in" else f.read_bytes() for f in files)
    return f"{draw.__name__} {_hash_texts(texts)}"


def _what_draws(file: Path) -> bytes:
    module = ast.parse(file.read_bytes())
    del module.body[: ast.get_docstring(module) is not None]
    for node in ast.walk(module):
        match node:
            case ast.Call(func=ast.Name(id="Design")):
                node.keywords = [k for k in node.keywords if k.arg not in ("look", "description")]
    return ast.unparse(module).encode()


def hash_files(files: set[Path]) -> str:
    """Of their contents alone, so that a project can be moved."""
    return _hash_texts(file.read_bytes() for file in files)


def _hash_texts(texts: Iterable[bytes]) -> str:
    hashes = sorted(hashlib.sha256(text).digest() for text in texts)
    return hashlib.sha256(b"".join(hashes)).hexdigest()


def files_behind(file: Path, root: Path) -> set[Path]:
    """A module, and all that it reaches under ``root`` or in our package."""
    found, waiting = set(), [file]
    while waiting:
        file = waiting.pop()
        # Our own __init__ only hands out other modules, and changes with every version.
        if file in found or file == PACKAGE / "__init__.py":
            continue
        found.add(file)
        if file.is_relative_to(PACKAGE):
            waiting += _used_by_ours(file)
        else:
            waiting += _imported(ast.parse(file.read_bytes()), file, root)
    return found


@cache
def _used_by_ours(file: Path) -> list[Path]:
    """What the module imports, and the files in a folder that it finds with ``with_name``."""
    if file.suffix != ".py":
        return []
    text = file.read_text(encoding="utf-8")
    used = list(_imported(ast.parse(text), file, None))
    for name in re.findall(r'\.with_name\("([a-z]\w*)"\)', text):
        used += file.with_name(name).glob("[!.]*.*")
    return used


def _imported(node: ast.AST, file: Path, root: Path | None) -> Iterator[Path]:
    """The files that the imports under ``node`` run, parent packages included."""
    match node:
        case ast.Import(names=names):
            for alias in names:
                yield from _modules_along(alias.name, root)
        case ast.ImportFrom(module=module, names=names, level=level):
            for alias in names:
                dotted = f"{module}.{alias.name}" if module else alias.name
                yield from _modules_along(dotted, file.parents[level - 1] if level else root)
        case ast.If(test=ast.Name(id="TYPE_CHECKING"), orelse=[]):
            pass
        case ast.Module() | ast.stmt() | ast.ExceptHandler() | ast.match_case():
            for child in ast.iter_child_nodes(node):
                yield from _imported(child, file, root)


def _modules_along(dotted: str, root: Path | None) -> Iterator[Path]:
    parts = dotted.split(".")
    place = PACKAGE.parent if parts[0] == PACKAGE.name else root
    if place is None:
        return
    for part in parts:
        place /= part
        yield from filter(Path.is_file, [place.with_name(f"{part}.py"), place / "__init__.py"])
