"""A command names a malformed option or a wrong environment, without a traceback."""

import os
import subprocess

import pytest
from commands import COMMAND, run, write_study

pytestmark = pytest.mark.usefixtures("in_a_folder")


@pytest.mark.parametrize("entry", ["a:b=1", "seed", "=1"])
def test_a_malformed_config_entry_is_named(tmp_path, entry):
    write_study(tmp_path)
    output = run(tmp_path, "--config", entry, succeeds=False)
    assert (len(output.splitlines()), repr(entry) in output) == (1, True)


@pytest.mark.parametrize("words", ["run study.yaml", "assign schools.csv --out trial"])
def test_a_disabled_compiler_is_named(tmp_path, schools, words):
    write_study(tmp_path)
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(
        [*COMMAND, *words.split()], env=environment, capture_output=True, text=True
    )
    assert ("NUMBA_DISABLE_JIT turns off" in done.stderr, "Traceback" in done.stderr) == (
        True,
        False,
    )
