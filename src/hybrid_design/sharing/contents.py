"""What goes into an archive. Each function gives files by their names there."""

import os
import sys
from importlib.metadata import PackageNotFoundError, distribution, packages_distributions
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from hybrid_design.io.manifest import Entry
from hybrid_design.pipeline_files import pipeline_folder
from hybrid_design.provenance.sources import PACKAGE
from hybrid_design.running.run import Run

SOFTWARE = "software"  # the folder that the rebuilding commands put on Python's search path
_CODE = (".py", ".r")
_PIPELINE = ["Snakefile", "config.yaml", "profiles/*/*", "workflow/*.yaml", "workflow/rules/*"]
_PIPELINE += ["workflow/studies/*.yaml", "workflow/scripts/*"]

Files = dict[str, Path]


def users_files(run: Run, home: Path) -> tuple[Files, Files]:
    """The user's code, and their data: a file of covariates, or any other that a function reads."""
    in_jobs = (Path(path) for entry in _current(run).values() for path in entry.reads)
    paths = {*run.studies["main"].data_files, *run.probes.files(), *map(Path.resolve, in_jobs)}
    outside = [path.parent for path in paths if not path.is_relative_to(home)]
    searched = [Path(each).resolve() for each in sys.path if each]
    names = {}
    for path in sorted(paths):
        roots = [root for root in searched if path.is_relative_to(root)]
        if path.is_relative_to(home):
            name = path.relative_to(home)
        elif roots:  # a package of the user's that is installed as editable
            name = SOFTWARE / path.relative_to(max(roots))
        else:
            name = "elsewhere" / path.relative_to(os.path.commonpath(outside))
        names[name.as_posix()] = path
    code = {name: path for name, path in names.items() if path.suffix.lower() in _CODE}
    return code, {name: path for name, path in names.items() if name not in code}


def outputs(run: Run, with_report: bool) -> Files:
    """All that is current but the checkpoints, which are large and may hold the data's rows."""
    top, names = run.folder.results.parent, {}
    for path in sorted(_current(run)):
        if path.suffix != ".parquet" and (with_report or path.suffix != ".html"):
            names[path.relative_to(top).as_posix()] = path
    return names


def _current(run: Run) -> dict[Path, Entry]:
    return {path: run.plan.written[path] for path in run.plan.current}


def software() -> Files:
    """This very copy of the package and its rules, since the user may have extended them."""
    pipeline, names = pipeline_folder(), {}
    for path in PACKAGE.rglob("*"):
        name = path.relative_to(PACKAGE).as_posix()
        if path.is_file() and "__pycache__" not in name and not path.name.startswith("."):
            names[name] = path
    for path in (
        path for pattern in _PIPELINE for path in pipeline.glob(pattern) if path.is_file()
    ):
        names[f"pipeline/{path.relative_to(pipeline).as_posix()}"] = path
    for file in distribution("hybrid-design").files or []:
        names |= {"LICENSE": Path(str(file.locate()))} if file.name == "LICENSE" else {}
    return {f"{SOFTWARE}/{PACKAGE.name}/{name}": names[name] for name in sorted(names)}


def requirements(run: Run) -> str:
    """The installed version of all that we and the user's functions import, however indirectly."""
    by_module = packages_distributions()
    theirs = [name for module in run.probes.libraries(".py") for name in by_module.get(module, [])]
    waiting, seen, pinned = list(map(Requirement, ["hybrid-design", *theirs])), set(), {}
    while waiting:
        wanted = waiting.pop()
        if (key := (canonicalize_name(wanted.name), *sorted(wanted.extras))) in seen:
            continue
        seen.add(key)
        try:
            package = distribution(wanted.name)
        except PackageNotFoundError:  # as where conda has it under another name
            continue
        if '"editable"' not in (package.read_text("direct_url.json") or ""):  # or it is packed
            pinned[key[0]] = package.version
        for needed in map(Requirement, package.requires or []):
            extras = [{"extra": extra} for extra in ("", *wanted.extras)]
            if not needed.marker or any(map(needed.marker.evaluate, extras)):
                waiting.append(needed)
    pinned.pop("hybrid-design", None)
    return "".join(f"{name}=={pinned[name]}\n" for name in sorted(pinned))
