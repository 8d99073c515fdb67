"""Measure whole runs, each in a new folder. A cold run compiles the kernels as well."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from measure import Usage, heading, measured, report

COMMAND = [sys.executable, "-m", "hybrid_design"]
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def study(*, cold: bool = False, one_process: bool = False, **settings: Any) -> tuple[Usage, float]:
    """What a study used, and the gigabytes that it wrote."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(yaml.safe_dump(settings))
        cache = {"NUMBA_CACHE_DIR": folder} if cold else {}
        alone = [sys.executable, str(Path(__file__).with_name("one_process.py").resolve())]
        command = [*alone, "study.yaml"] if one_process else [*COMMAND, "run", "study.yaml"]
        usage = measured(command, cwd=folder, env=os.environ | cache, **QUIET)
        return usage, sum(path.stat().st_size for path in Path(folder).rglob("*.parquet")) / 1e9


def default() -> None:
    usage, _ = study(cold=True, companions=["intro"])
    report(
        "Main study and Table 1, cold: CPU s", f"{usage.wall:.0f} s wall", usage.cpu, at_most=100
    )
    usage, _ = study(cold=True)
    report("Default run, cold: CPU s", f"{usage.wall:.0f} s wall", usage.cpu, at_most=150)
    report("Default run, largest process: GB", "", usage.gigabytes, at_most=1)
    alone, _ = study(cold=True, one_process=True)
    times = f"{usage.cpu:.0f} s against {alone.cpu:.0f} s"
    report("Default run against one process", times, usage.cpu / alone.cpu, at_most=2)


def scaling() -> None:
    cell = {"covariates": ["uniform"], "companions": []}
    base, _ = study(**cell)
    for key, value in [("realizations", 500), ("draws", 5000)]:
        usage, _ = study(**cell, **{key: value})
        times = f"{usage.cpu:.0f} s against {base.cpu:.0f} s"
        report(f"Ten times the {key}: CPU", times, usage.cpu / base.cpu, at_most=11)
        report(f"Ten times the {key}: memory", "", usage.gigabytes / base.gigabytes, at_most=2)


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
    usage, disk = study(realizations=500, block_size=500, companions=[], one_process=True)
    print(f"10,000 realizations: {usage.cpu / 3:.0f} CPU minutes, {20 * disk:.0f} GB of disk")
    print(f"Peak memory of a block: {usage.gigabytes:.2f} GB")


if __name__ == "__main__":
    heading()
    for benchmark in sys.argv[1:] or ["default", "scaling", "large", "trial"]:
        globals()[benchmark]()
