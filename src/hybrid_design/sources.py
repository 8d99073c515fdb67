"""Hash the code behind a function, so that an edit reruns whatever used it."""

import ast
import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parent
_ONLY_SHOWN = ("look", "description", "of_groups")  # of a Design's fields
# In our own modules, which are formatted alike. This is ten times faster than parsing them whole.
_FOR_TYPES = re.compile(r"^if TYPE_CHECKING:\n(?:(?: .*)?\n)*", re.MULTILINE)
_IMPORT = re.compile(
    r"^ *((?:from (?:hybrid_design|\.)[\w.]* import |import hybrid_design)(?:\([^)]*\)|.*))",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Unloaded:
    """A function that is imported only when it is called."""

    module: str
    name: str

    def __call__(self, *arguments: Any) -> Any:
        return getattr(import_module(self.module), self.name)(*arguments)


class Later:
    """Stands for a module of ours whose libraries are slow to load, and gives its functions."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Unloaded:
        return Unloaded(self._module, name)


def home_of(function: Callable[..., Any]) -> tuple[str, str]:
    """Its module's name, and its own."""
    if isinstance(function, Unloaded):
        return function.module, function.name
    return function.__module__, function.__name__


@cache
def source_of(function: Callable[..., Any]) -> str:
    """Its name, and a hash of its module and of what that imports from its project or ours."""
    module, name = home_of(function)
    if isinstance(function, Unloaded):
        file = Path(getattr(find_spec(module), "origin", ""))
    else:
        file = Path(getattr(sys.modules.get(module), "__file__", ""))
    if file.suffix != ".py":
        raise ValueError(f"{name} must be in a Python module that the rules import")
    files = files_behind(file, file.parents[module.count(".")])
    return f"{name} {hash_of_hashes(map(_first_hash, files))}"


@cache
def source_of_draws(draw: Callable[..., Any]) -> str:
    """As ``source_of``, without what only shows a design: its look, description and docstring."""
    files = files_behind(Path(sys.modules[draw.__module__].__file__ or ""), PACKAGE.parent)
    hashes = (_what_draws(f) if f.parent.name == "built_in" else _first_hash(f) for f in files)
    return f"{draw.__name__} {hash_of_hashes(hashes)}"


def _what_draws(file: Path) -> str:
    module = ast.parse(file.read_bytes())
    del module.body[: ast.get_docstring(module) is not None]
    for node in ast.walk(module):
        match node:
            case ast.Call(func=ast.Name(id="Design")):
                node.keywords = [k for k in node.keywords if k.arg not in _ONLY_SHOWN]
    return hash_text(ast.unparse(module).encode())


def hash_text(text: bytes) -> str:
    return hashlib.sha256(text).hexdigest()


def hash_file(file: Path) -> str:
    """Empty if it is gone."""
    return hash_text(file.read_bytes()) if file.is_file() else ""


_first_hash = cache(hash_file)  # of the code that this process runs


def hash_of_hashes(hashes: Iterable[str]) -> str:
    """Of files' contents alone, so that a project can be moved."""
    return hash_text(b"".join(sorted(map(bytes.fromhex, hashes))))


def files_behind(file: Path, root: Path) -> set[Path]:
    """A module, and all that it reaches under ``root`` or in our package."""
    found, waiting, own_init = set(), [file], PACKAGE / "__init__.py"
    while waiting:
        file = waiting.pop()
        # Our own __init__ only hands out other modules, and changes with every version.
        if file in found or file == own_init:
            continue
        found.add(file)
        if str(file).startswith(f"{PACKAGE}{os.sep}"):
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
    imports = "\n".join(_IMPORT.findall(_FOR_TYPES.sub("", text)))
    used = list(_imported(ast.parse(imports), file, None))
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
    if parts[0] == PACKAGE.name:
        yield from _ours_along(tuple(parts))
    elif root is not None:
        for depth in range(len(parts)):
            yield from _module_at(root.joinpath(*parts[: depth + 1]))


@cache
def _ours_along(parts: tuple[str, ...]) -> list[Path]:
    return [*_ours_along(parts[:-1]), *_module_at(PACKAGE.parent.joinpath(*parts))] if parts else []


def _module_at(place: Path) -> Iterator[Path]:
    return filter(Path.is_file, [place.with_name(f"{place.name}.py"), place / "__init__.py"])
