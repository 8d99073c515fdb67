"""Measure whole runs, each in a new folder. A cold run compiles the kernels as well."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from measure import LAST, RELEASE, Usage, heading, measured, released_source, report, show

COMMAND = [sys.executable, "-m", "hybrid_design"]
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def study(
    *options: str, cold: bool = False, source: str = "", **settings: Any
) -> tuple[Usage, float]:
    """What a study used, and the gigabytes that it wrote. ``source`` is another copy of src/."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(yaml.safe_dump(settings))
        environment = dict(os.environ)
        if cold:
            environment["NUMBA_CACHE_DIR"] = folder
        if source:
            environment["PYTHONPATH"] = source
        command = [*COMMAND, "run", "study.yaml", *options]
        usage = measured(command, cwd=folder, env=environment, **QUIET)
        return usage, sum(path.stat().st_size for path in Path(folder).rglob("*.parquet")) / 1e9


def default() -> None:
    usage, _ = study(cold=True)
    show("Default run, cold: CPU s", f"{usage.wall:.0f} s wall", usage.cpu)
    report("Default run, largest process: GB", "", usage.gigabytes, at_most=1)


def everyday() -> None:
    """An idle run, one cell and the default run, each in turns with the last release."""
    cell = {"sample_sizes": [100], "covariates": ["uniform"], "companions": []}
    with released_source(LAST) as released:
        sources = ("", released)
        turns = [[study(source=s, **cell)[0].cpu for s in sources] for _ in range(4)]
        _against(f"One cell afresh, against {LAST}", *np.min(turns[1:], axis=0), 1)
        for what, target, most in [("make paper", "paper", 1.2), ("Default run", "all", 1)]:
            with tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
                places = list(zip((ours, theirs), sources, strict=True))
                _against(f"{what}, cold, against {LAST}", *(_in(*p, target) for p in places), most)
                turns = [[_in(*place, target) for place in places] for _ in range(5)]
                _against(f"{what}, idle, against {LAST}", *np.min(turns, axis=0), 1.1)
                _disk(f"{what}, against {LAST}", ours, theirs)


def _disk(what: str, *folders: str) -> None:
    """As du counts it, so that a file with two links counts once."""
    outputs = [[*Path(f).glob("results"), *Path(f).glob("figures")] for f in folders]
    sizes = [subprocess.check_output(["du", "-sck", *paths]) for paths in outputs]
    ours, theirs = (int(size.split()[-2]) / 1000 for size in sizes)
    report(f"{what}: disk", f"{ours:.0f} MB against {theirs:.0f} MB", ours / theirs, at_most=1.1)


def _in(folder: str, source: str, target: str) -> float:
    """The CPU seconds of a run in a folder that keeps its results and its compiled code."""
    environment = os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONPATH": source}
    return measured([*COMMAND, "run", target], cwd=folder, env=environment, **QUIET).cpu


def _against(what: str, ours: float, theirs: float, most: float) -> None:
    report(f"{what}: CPU", f"{ours:.3g} s against {theirs:.3g} s", ours / theirs, at_most=most)


def planning() -> None:
    with released_source() as released:
        ours, theirs = (
            study("--dry-run", source=source, realizations=4500, companions=[])[0].cpu
            for source in ("", released)
        )
    times = f"{ours:.0f} s against {theirs:.0f} s"
    report(f"Dry run of 10,000 jobs, against {RELEASE}: CPU", times, ours / theirs, at_most=1.2)


def scaling() -> None:
    cell = {"covariates": ["uniform"], "companions": []}
    base, _ = study(**cell)
    for key, value in [("realizations", 500), ("draws", 5000)]:
        usage, _ = study(**cell, **{key: value})
        times = f"{usage.cpu:.0f} s against {base.cpu:.0f} s"
        report(f"Ten times the {key}: CPU", times, usage.cpu / base.cpu, at_most=11)
        report(f"Ten times the {key}: memory", "", usage.gigabytes / base.gigabytes, at_most=2)


def power() -> None:
    cell = {"covariates": ["uniform"], "companions": []}
    without, _ = study(**cell)
    base, _ = study(**cell, analyses=["densities", "power"])
    times = f"{base.cpu:.0f} s with it, {without.cpu:.0f} s without"
    report(
        "Power, against the rest of its study: CPU", times, base.cpu / without.cpu - 1, at_most=1
    )
    usage, _ = study(**cell, analyses=["densities", "power"], draws=5000)
    times = f"{usage.cpu:.0f} s against {base.cpu:.0f} s"
    report("Ten times the draws, with power: CPU", times, usage.cpu / base.cpu, at_most=11)


def gain() -> None:
    """From the jobs' logs, in a run on one core."""
    with tempfile.TemporaryDirectory() as folder:
        command = [*COMMAND, "run", "--cores", "1", "--config", "companions=[]"]
        whole = measured(command, cwd=folder, **QUIET).cpu
        logs = [log.read_text() for log in Path(folder).glob("results/logs/*_gain/*.log")]
    own = sum(map(float, re.findall(r"Computed in ([\d.]+) s", "".join(logs))))
    times = f"{own:.1f} s of {whole:.0f} s"
    report("gain, against the rest of the paper's study", times, own / (whole - own), at_most=0.1)


def large() -> None:
    usage, _ = study(sample_sizes=[10_000], covariates=["uniform"], realizations=3, companions=[])
    what = "Study at n = 10,000 with 3 realizations: GB"
    report(what, f"{usage.cpu:.0f} CPU s", usage.gigabytes, at_most=1)


def trial() -> None:
    with tempfile.TemporaryDirectory() as folder:
        x, names = np.random.default_rng(0).normal(size=(10_000, 10)), ",".join("abcdefghij")
        np.save(Path(folder, "x.npy"), x)
        np.savetxt(Path(folder, "x.csv"), x, "%.17g", ",", header=names, comments="")
        code = "import numpy, hybrid_design; hybrid_design.draw(numpy.load('x.npy'), draws=2000)"
        draw = measured([sys.executable, "-c", code], cwd=folder)
        usage = measured([*COMMAND, "assign", "x.csv", "--out", "trial"], cwd=folder, **QUIET)
    times = f"{usage.wall:.1f} s against {draw.wall:.1f} s"
    report("assign against hd.draw, 10,000 × 10", times, usage.wall / draw.wall, at_most=1.5)
    report("assign, 10,000 × 10: GB", "", usage.gigabytes, at_most=1)


def projection() -> None:
    """One block of 500 realizations a cell, which is a twentieth of docs/cluster.md's study."""
    usage, disk = study(realizations=500, block_size=500, companions=[])
    print(f"10,000 realizations: {usage.cpu / 3:.0f} CPU minutes, {20 * disk:.0f} GB of disk")
    print(f"Peak memory of a block: {usage.gigabytes:.2f} GB")


if __name__ == "__main__":
    heading()
    for benchmark in sys.argv[1:] or [
        "default",
        "everyday",
        "planning",
        "scaling",
        "power",
        "gain",
        "large",
        "trial",
    ]:
        globals()[benchmark]()
