"""Run a study from a script or a notebook."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from hybrid_design.common.arguments import as_count, public
from hybrid_design.io.study_file import Dumper
from hybrid_design.pipeline_files import check_platform
from hybrid_design.study.spec.layers import output_folder

_SUFFIXES = (".yaml", ".yml")


@public
def run(study: str | os.PathLike[str] | Mapping[str, Any], *, cores: int | None = None) -> Path:
    """Run a study as ``hybrid-design run`` does, and return its output folder.

    A wrong setting or a failed job raises ``ValueError``. What was finished is kept.

    Parameters
    ----------
    study : path or dict
        A study file, or a dict with the same keys.
    cores : int, optional
        By default all of them. The results do not depend on it.

    Examples
    --------
    >>> import hybrid_design as hd
    >>> study = {"sample_sizes": [20], "designs": ["M"], "companions": [], "analyses": []}
    >>> (hd.run(study) / "results" / "report.html").exists()
    True
    """
    check_platform()
    options = [] if cores is None else ["--cores", str(as_count(cores, "cores"))]
    if isinstance(study, Mapping):
        with tempfile.TemporaryDirectory() as scratch:
            file = Path(scratch, "study.yaml")
            file.write_text(_as_yaml(study), encoding="utf-8")
            return run(file, cores=cores)
    if not isinstance(study, str | os.PathLike) or Path(study).suffix.lower() not in _SUFFIXES:
        raise ValueError(f"study must be a dict or the path of a .yaml file, not {study!r}")
    folder = output_folder(Path(study)).resolve()
    _command([str(Path(study).absolute()), *options])
    return folder


def _as_yaml(study: Mapping[str, Any]) -> str:
    """A key whose value is None is left out."""
    given = {key: value for key, value in study.items() if value is not None}
    plain = json.loads(json.dumps(given, default=_plain))
    return yaml.dump(plain, Dumper=Dumper, sort_keys=False, allow_unicode=True)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist") and not hasattr(value, "columns"):  # NumPy's arrays and numbers
        return value.tolist()
    if isinstance(value, range):
        return list(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise ValueError(
        f"a study cannot hold a {type(value).__name__}. Save a table or a function to a file, and "
        "name it, as in {'file': 'pilot.csv'} or {'function': 'my_designs.py:blocks'}."
    )


def _command(arguments: list[str]) -> None:
    """Run the command in a new process, since Snakemake takes over signals and logging."""
    printed = []
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "hybrid_design", "run", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=os.environ | {"PYTHONIOENCODING": "utf-8"},
        encoding="utf-8",
        errors="replace",
    ) as process:
        assert process.stdout
        try:
            for line in process.stdout:
                printed.append(line)
                sys.stderr.write(line)
        except KeyboardInterrupt:
            process.send_signal(signal.SIGINT)  # a notebook may interrupt only its own kernel
            process.communicate()
            raise
    if process.returncode:
        causes = [line.removeprefix("Error: ") for line in printed if line.startswith("Error: ")]
        raise ValueError("".join(causes or printed[-10:]).strip())
