"""``hybrid-design archive``: one zip file from which someone else can rebuild a study."""

import hashlib
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path

import yaml

from hybrid_design import __version__
from hybrid_design.common.messages import bytes_in_words, listing
from hybrid_design.io.atomic import atomic, check_ours
from hybrid_design.io.study_file import Dumper
from hybrid_design.running.run import Run
from hybrid_design.sharing import contents
from hybrid_design.sharing.compare import RECORD, flattened
from hybrid_design.sharing.contents import SOFTWARE
from hybrid_design.sharing.rehearsal import simulation_keys
from hybrid_design.study.building import find_file
from hybrid_design.study.steps.settings import every_setting, record_of
from hybrid_design.study.study import Study

_MARK = "This archive was made by hybrid-design"


def archive(run: Run, study_file: Path | None, out: Path, with_data: bool) -> str:
    """Write the archive, once a copy of it is known to work. Return what to tell the user."""
    check_ours(out, "an archive", _MARK.encode())
    _check_results(run)
    folders = [study_file.parent, Path()] if study_file else [Path()]
    code, data = contents.users_files(run, folders[0].resolve())
    withheld = {} if with_data else data
    members: dict[str, Path | bytes] = {
        "README.md": _readme(run, withheld).encode(),
        "study.yaml": _study_file(run, code | data, folders).encode(),
        "requirements.txt": contents.requirements(run).encode(),
        **contents.software(),
        **contents.outputs(run, with_report=not withheld),
    }
    if taken := members.keys() & {*code, *data}:
        raise ValueError(f"the archive needs the name {listing(taken)} itself. Rename your file.")
    members.update(code | data if with_data else code)
    if withheld:
        members["SHA256SUMS.data"] = _checksums(withheld).encode()
    members["SHA256SUMS"] = _checksums(members).encode()
    with atomic(out) as temporary:
        with zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED) as packed:
            for name, member in members.items():
                packed.writestr(name, _bytes_of(member))
        _rehearse(temporary, withheld, run)
    lines = [
        f"Wrote {out} ({bytes_in_words(out.stat().st_size)}). An unpacked copy plans the same "
        "simulation, and its README.md has the commands that rebuild it."
    ]
    lines += [f"It has your code: {listing(code, 20)}."] if code else []
    if withheld:
        lines.append(
            f"It has only the checksums of your data ({listing(data, 20)}), and lacks report.html, "
            "which may quote them. --with-data adds both."
        )
    elif data:
        lines.append(f"It has your data: {listing(data, 20)}.")
    return "\n".join(lines)


def _check_results(run: Run) -> None:
    """Refuse results that are outdated, or that are no longer all as the run wrote them."""
    plan, results = run.plan, run.folder.results
    if not plan.holds(results / "paper" / "paper.tex"):
        advice = "Run the study again."
        if last := _last_settings(results, run.studies["main"]):
            advice = f"Its last run had {listing(last, 5)}. Give archive the same, with --config."
        raise ValueError(
            f"{results.parent.resolve()} has no finished results for these settings, code and "
            f"data. {advice}"
        )
    wanted = {path for each in run.whole_study for path in each.job.outputs}
    altered = [
        path.relative_to(results.parent)
        for path in sorted(plan.written.keys() - plan.current)
        if plan.holds(path) and path.suffix != ".parquet" and (path in wanted or path.exists())
    ]
    if altered:
        raise ValueError(
            "an archive has only what its commands rebuild, and these files were edited or "
            f"deleted: {listing(altered)}. Run the study again, which restores them and keeps any "
            "edited copy beside its original."
        )


def _last_settings(results: Path, study: Study) -> list[str]:
    """The settings of a folder's last run that are not this study's, such as "seed=7"."""
    if not (results / RECORD).is_file():
        return []
    last = json.loads((results / RECORD).read_bytes())["settings"]
    now = dict(flattened(record_of(study, [], {})["settings"]))
    return [f"{name}={value}" for name, value in flattened(last) if now.get(name) != value]


def _bytes_of(member: Path | bytes) -> bytes:
    return member if isinstance(member, bytes) else member.read_bytes()


def _checksums(members: Mapping[str, Path | bytes]) -> str:
    """The members' checksums, as ``sha256sum`` prints them."""
    digests = {name: hashlib.sha256(_bytes_of(each)).hexdigest() for name, each in members.items()}
    return "".join(f"{digests[name]}  {name}\n" for name in sorted(digests))


def _study_file(run: Run, packed: Mapping[str, Path], folders: list[Path]) -> str:
    names = {path: name for name, path in packed.items()}

    def place_of(file: str) -> str:
        """A definition that the study does not use keeps only its file's name."""
        for spelling in (file, f"{file}.py"):
            try:
                return names[find_file(spelling, folders)]
            except (ValueError, KeyError):
                continue
        return Path(file).name

    settings = every_setting(run.studies["main"], place_of) | {"output": "again"}
    return yaml.dump(
        settings, Dumper=Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None
    )


def _readme(run: Run, withheld: Mapping[str, Path]) -> str:
    in_r = run.probes.libraries(".r")  # whose base packages have R's own version
    of_r = [f"{k} {version}" for k, version in in_r.items() if k == "R" or version != in_r["R"]]
    on_data = (
        "The data are not included. Ask the study's authors for the files that `SHA256SUMS.data` "
        "lists, and put them at those paths."
    )
    template = Path(__file__).with_name("readme.md").read_text("utf-8")
    return template.format(
        mark=_MARK,
        version=__version__,
        software=SOFTWARE,
        python=".".join(platform.python_version_tuple()[:2]),
        target="" if run.is_finished else " paper",
        on_data=on_data if withheld else "",
        on_r=f" It also needs {', '.join(of_r)}." if of_r else "",
    )


def _rehearse(packed: Path, withheld: Mapping[str, Path], run: Run) -> None:
    """Refuse unless an unpacked copy, given its data, plans the same simulation from its own files.

    That loads the packed software, reads the data and calls each of the user's functions.
    """
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch).resolve()
        shutil.unpack_archive(packed, folder, "zip")
        for name, path in withheld.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, folder / name)
        environment = {k: v for k, v in os.environ.items() if not k.startswith("HYBRID_DESIGN_")}
        done = subprocess.run(
            [sys.executable, "-P", "-m", "hybrid_design.sharing.rehearsal", "plan.json"],
            cwd=folder,
            env=environment | {"PYTHONPATH": str(folder / SOFTWARE)},
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
        if done.returncode:
            cause = done.stderr.strip().rpartition("\n")[2]
        else:
            keys, reads = json.loads((folder / "plan.json").read_bytes())
            if outside := [path for path in reads if not Path(path).is_relative_to(folder)]:
                cause = f"It still reads {listing(outside)}, which another machine would lack."
            elif keys != simulation_keys(run):
                cause = "One of your functions fails there, or gives another answer."
            else:
                return
    raise ValueError(
        f"an unpacked copy of this study would not run, so no archive was written. {cause} Keep "
        "what your functions read in the study file's folder, and name it by a relative path."
    )
