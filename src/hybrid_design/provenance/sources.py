"""The code and the libraries behind a function, so that a change reruns whatever used it."""

import ast
import hashlib
import os
import platform
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import (
    Distribution,
    PackageNotFoundError,
    distribution,
    packages_distributions,
)
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parents[1]
_ONLY_SHOWN = ("look", "description", "of_groups")  # of a Design's fields
# The libraries that compute our numbers and draw our figures. The others only read settings and
# files, and what they have read is in a job's params.
_LIBRARIES = {"numpy", "scipy", "numba", "llvmlite", "pandas", "pyarrow", "statsmodels"}
_LIBRARIES |= {"matplotlib", "seaborn", "jinja2", "pylatexenc"}

# These patterns rely on our modules being formatted alike. Parsing them all would add a fifth to a
# run that has nothing to do.
_FOR_TYPES = re.compile(r"^if TYPE_CHECKING:\n(?:(?: .*)?\n)*", re.MULTILINE)
_IMPORT = re.compile(
    r"^ *((?:from (?:hybrid_design|\.)[\w.]* import |import hybrid_design)(?:\([^)]*\)|.*))",
    re.MULTILINE,
)
_IMPORTED_NAME = re.compile(r"^ *(?:from|import) (\w+)", re.MULTILINE)
_DOCSTRING = re.compile(r'(\A|:\n +)r?"""(?s:.*?)"""\n')
_TEXT_OR_COMMENT = re.compile(r"""("{3}(?s:.*?)"{3}|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')|#.*""")


@dataclass(frozen=True)
class Code:
    """A function, with a digest of its source and the versions of the libraries that it uses."""

    function: Callable[..., Any] = field(repr=False)
    name: str
    digest: str
    libraries: dict[str, str]

    @property
    def ingredients(self) -> dict[str, str]:
        return {"the code": self.digest, **self.libraries}


@cache
def source_of(function: Callable[..., Any]) -> Code:
    """Covers the function's module, and what that imports from its own project or from ours."""
    module, name = function.__module__, function.__name__
    file = Path(getattr(sys.modules.get(module), "__file__", ""))
    if file.suffix != ".py":
        raise ValueError(f"{name} must be in a Python module that the rules import")
    files = files_behind(file, file.parents[module.count(".")])
    return Code(function, name, hash_of_hashes(map(hash_code, files)), _libraries_behind(files))


@cache
def source_of_draws(draw: Callable[..., Any]) -> Code:
    """The code that a design draws with. Its look and description are left out."""
    files = files_behind(Path(sys.modules[draw.__module__].__file__ or ""), PACKAGE.parent)
    hashes = (_what_draws(f) if f.parent.name == "built_in" else hash_code(f) for f in files)
    return Code(draw, draw.__name__, hash_of_hashes(hashes), _libraries_behind(files))


@cache
def _what_draws(file: Path) -> str:
    module = ast.parse(file.read_bytes())
    for node in ast.walk(module):
        match node:
            case ast.Module() | ast.FunctionDef() | ast.ClassDef() if ast.get_docstring(node):
                del node.body[0]
            case ast.Call(func=ast.Name(id="Design")):
                node.keywords = [k for k in node.keywords if k.arg not in _ONLY_SHOWN]
    return hash_of(ast.unparse(module))


def without_comments(source: str) -> str:
    """Our Python or R without its comments, docstrings and blank lines."""
    source = _TEXT_OR_COMMENT.sub(r"\1", source)
    source = "\n".join(filter(None, map(str.rstrip, source.splitlines()))) + "\n"
    return _DOCSTRING.sub(lambda found: found[1].rstrip(" "), source)


@cache
def hash_code(file: Path) -> str:
    """A digest of the file as this process first saw it, which is the code that it runs."""
    if _is_ours(file) and file.suffix in (".py", ".R"):
        return hash_of(without_comments(file.read_text("utf-8")))
    return hash_file(file)


def hash_of(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:32]


def hash_file(file: Path) -> str:
    """A digest of the file, or an empty string if there is no such file."""
    if not file.is_file():
        return ""
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()[:32]


def hash_of_hashes(hashes: Iterable[str]) -> str:
    """One digest of several files, without their paths, so that a project can be moved."""
    return hash_of(sorted(hashes))


def _libraries_behind(files: Iterable[Path]) -> dict[str, str]:
    found = {"Python": platform.python_version()}
    for file in files:
        found |= libraries_in(file)
    return dict(sorted(found.items()))


@cache
def libraries_in(file: Path) -> dict[str, str]:
    """The installed packages that a module imports, with their versions."""
    if file.suffix != ".py":
        return {}
    if _is_ours(file):
        names = _LIBRARIES.intersection(_IMPORTED_NAME.findall(file.read_text("utf-8")))
    else:
        names = set()
        for node in ast.walk(ast.parse(file.read_bytes())):
            match node:
                case ast.Import(names=aliases):
                    names |= {alias.name.partition(".")[0] for alias in aliases}
                case ast.ImportFrom(module=str(module), level=0):
                    names.add(module.partition(".")[0])
    names -= sys.stdlib_module_names
    return {name: found for name in sorted(names) if (found := _version_of(name))}


@cache
def _version_of(module: str) -> str:
    """The version of the package that has the module, or an empty string if none has it."""
    try:
        packages = [distribution(module)]
    except PackageNotFoundError:  # as for sklearn, which is in scikit-learn
        packages = list(map(distribution, _packages().get(module, [])))
    builds = ("" if module in _LIBRARIES else _build_of(each) for each in packages)
    return ", ".join(sorted({p.version + build for p, build in zip(packages, builds, strict=True)}))


def _build_of(package: Distribution) -> str:
    """A package that was installed from a folder or a repository can change within a version."""
    if not package.read_text("direct_url.json"):
        return ""
    files = (file for file in package.files or [] if not re.match(r"\.\.|[^/]*-info/", str(file)))
    return f" (build {hash_of_hashes(file.hash.value for file in files if file.hash)[:8]})"


_packages = cache(packages_distributions)


def _is_ours(file: Path) -> bool:
    return str(file).startswith(f"{PACKAGE}{os.sep}")


def files_behind(file: Path, root: Path) -> set[Path]:
    """A module, and all that it reaches under ``root`` or in our package."""
    found, waiting, own_init = set(), [file], PACKAGE / "__init__.py"
    while waiting:
        file = waiting.pop()
        # Our own __init__ only hands out other modules, and changes with every version.
        if file in found or file == own_init:
            continue
        found.add(file)
        if _is_ours(file):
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
