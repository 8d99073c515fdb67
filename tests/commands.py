"""Run small studies through the real command, and so through Snakemake."""

import multiprocessing
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import yaml
from steps import SMALL, Stepped

from hybrid_design.cli import main

ROOT = Path(__file__).parents[1]
DATA = Path(__file__).with_name("data")
COMMAND = [sys.executable, "-m", "hybrid_design"]
# A target that leaves out the figures and the page, which are slow.
NO_PLOTS = ("tables", "compare_with_paper", "judge_claims")

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["warm"])


needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="there is no pdflatex")


def pdflatex(file):
    command = ["pdflatex", "-interaction=nonstopmode", file.name]
    for _ in range(2):
        done = subprocess.run(command, cwd=file.parent, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-1000:]
    assert not re.search("Overfull .hbox|multiply defined|undefined", done.stdout)


def search_path(first):
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(first), os.environ.get("PYTHONPATH")]))}


def write_study(folder, **settings):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.yaml").write_text(yaml.safe_dump(SMALL | settings))


def _command(folder, arguments, console):
    os.setsid()
    os.chdir(folder)
    for stream in (1, 2):
        os.dup2(os.open(console, os.O_WRONLY | os.O_APPEND), stream)
    try:
        if arguments[0] == "snakemake":
            from snakemake.cli import main as snakemake

            sys.argv = arguments
            snakemake()
        sys.exit(main(arguments))
    finally:  # which a real process does as it exits
        for worker in multiprocessing.active_children():
            worker.kill()


class Started:
    """``hybrid-design`` with these arguments, or ``snakemake`` if that is the first."""

    def __init__(self, folder, *arguments):
        descriptor, self._console = tempfile.mkstemp()
        os.close(descriptor)
        given = (folder, list(map(str, arguments)), self._console)
        self.process = _FORKS.Process(target=_command, args=given)
        with mock.patch.dict(os.environ, search_path(ROOT / "tests")):  # for the first fork
            self.process.start()

    def finish(self, *, succeeds=True):
        """What it printed. ``succeeds`` is None where either outcome is right."""
        self.process.join(600)
        self.process.kill()
        output = Path(self._console).read_text()
        Path(self._console).unlink()
        assert succeeds in (None, self.process.exitcode == 0), output
        return output

    def wait_for(self, condition):
        while not (found := condition()):
            assert self.process.is_alive(), self.finish(succeeds=None)
            time.sleep(0.02)
        return found


def start(folder, *arguments):
    return Started(folder, "run", "study.yaml", *arguments)


def run(folder, *arguments, succeeds=True):
    return start(folder, *arguments).finish(succeeds=succeeds)


def computed(folder, action):
    """The jobs that ``action`` computed and did not reuse, each as its rule and its log's name."""
    before = times(folder, "results/logs/**/*.log")
    action()
    logs = [log for log, _ in times(folder, "results/logs/**/*.log").items() - before.items()]
    names = [
        log.relative_to(folder / "results/logs") for log in logs if "Computed" in log.read_text()
    ]
    return {(name.parts[0].removesuffix(".log"), *name.stem.split(".")) for name in names}


def simulate(folder, *, plots=False, **settings):
    """Bring a folder up to date, and return what was computed. A failure is a ValueError."""

    def action():
        started = start(folder, *([] if plots else NO_PLOTS), "--cores", "1")
        output = started.finish(succeeds=None)
        if started.process.exitcode:
            raise ValueError(output)

    write_study(folder, **settings)
    return computed(folder, action)


def _keys(folder, versions):
    from hybrid_design.provenance import sources
    from hybrid_design.running.run import Run

    os.chdir(folder)
    sources.libraries_in.cache_clear()
    with mock.patch.object(sources, "_version_of", lambda name: versions.get(name, "1")):
        planned = Run.read(Path("study.yaml")).whole_study
    return {each.job.outputs[0].as_posix(): each.key for each in planned}


def keys(folder, versions=(), **settings):
    """Each job's key by its first output, with these libraries' versions. No job is run."""
    write_study(folder, **settings)
    with mock.patch.dict(os.environ, search_path(ROOT / "tests")), _FORKS.Pool(1) as pool:
        return pool.apply(_keys, (folder, dict(versions)))


class Project:
    """A copy of the code and the rules, to edit as a user who extends them would."""

    def __init__(self, folder):
        self.root, self.package = folder, folder / "src/hybrid_design"
        for name in ("src", "workflow", "profiles"):
            shutil.copytree(ROOT / name, folder / name)
        for name in ("Snakefile", "config.yaml"):
            shutil.copy(ROOT / name, folder)

    def run(self, folder, *arguments):
        done = subprocess.run(
            [*COMMAND, "run", "study.yaml", *arguments],
            cwd=folder,
            env=os.environ | search_path(self.root / "src"),
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stderr


def tables(folder):
    files = (folder / "results" / "tables").rglob("*.*")
    named = r"\\label\{.*?\}(?=\\ifcsname)"  # for the output folder
    found = {str(path.relative_to(folder)): re.sub(named, "", path.read_text()) for path in files}
    assert found
    return found


def assert_as_if_fresh(folder, fresh, **settings):
    """A run's tables, fragments too, are those that its steps give with nothing stored."""
    stepped = Stepped(fresh, **settings).results_tables().efficiency().precision()
    stepped.equation_3().gain()
    (stepped.across_n() if stepped.study.spans_sizes else stepped).fragments()
    assert tables(folder) == tables(fresh)


def said_lines(output):
    """Those besides the table of jobs, which has a line for each rule."""
    return [line for line in output.splitlines() if not re.fullmatch(r"\w+ +\d+", line)]


def times(folder, pattern="results/checkpoints/**/*.parquet"):
    return {path: path.stat().st_mtime_ns for path in folder.glob(pattern)}


def matrix(path):
    return np.loadtxt(DATA / path, delimiter=",", skiprows=1, ndmin=2)


def command(capsys, *arguments, succeeds=True):
    """Call the command line in this process; return what it printed, or else its error."""
    status = main([str(argument) for argument in arguments])
    printed = capsys.readouterr()
    assert (status == 0) == succeeds, printed
    return printed.out if succeeds else printed.err


def contents(folder, pattern="**/*"):
    return {p.relative_to(folder): p.read_bytes() for p in folder.glob(pattern) if p.is_file()}


# Its allocation is in a data file. While a file named "hold" is there its jobs wait, so that a test
# can catch a run in the middle. The probe asks for at most five draws, and does not wait.
_OWN_DESIGN = """
import pathlib, time

def from_file(X, draws, rng):
    here = pathlib.Path(__file__).parent
    while (here / "hold").exists() and draws > 5:
        (here / "waiting").touch()
        time.sleep(0.02)
    row = [int(arm) for arm in (here / "row").read_text()]
    return [row * (len(X) // len(row))] * draws
"""


def own_design(folder, source=_OWN_DESIGN):
    """Write the design, and return the settings that use it."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "own.py").write_text(source)
    (folder / "row").write_text("01")
    define = {"designs": {"own": {"function": "own.py:from_file"}}}
    return {"designs": ["BCRD", "own"], "define": define}


def follow(manual, folder):
    """Run the shell commands in a part of the manual, and return what they printed."""
    script, printed = "".join(re.findall("```sh\n(.*?)```", manual, re.DOTALL)), ""
    for place, part in enumerate(
        re.split(r"^hybrid-design ([^>\n]*)\n", script, flags=re.MULTILINE)
    ):
        if place % 2:  # a plain command of ours, which need not load the libraries again
            printed += Started(folder, *shlex.split(part)).finish()
        elif part:
            printed += _shell(part, folder)
    return printed


def _shell(script, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["sh", "-ec", script],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
