"""After any history of edits, forced runs, kills and copies, a run equals a fresh one."""

import os
import random
import shutil
import signal
import time
from contextlib import suppress

import pytest
from commands import Started, contents, own_design, run, start, times, write_study

EDITS = {
    "seed": [1, 2],
    "noise_sd": [1, 2],
    "treatment_effect": [2, 1],
    "realizations": [2, 4],
    "designs": [["BCRD", "own"], ["own", "BCRD"], ["own"]],
}


def results(output):
    return contents(output, "results/tables/**/*") | contents(output, "results/checkpoints/**/*")


class History:
    """One output folder, used from two working folders."""

    def __init__(self, root, seed):
        self.root, self.random, self.row = root, random.Random(seed), "01"
        self.output, self.here, self.there = root / "output", root / "a", root / "b"
        self.settings = {key: values[0] for key, values in EDITS.items()}
        self.fresh = {}

    def write(self, folder, output):
        write_study(folder, **own_design(folder) | self.settings, output=str(output))
        (folder / "row").write_text(self.row)
        return folder

    def run(self, *arguments):
        run(self.write(self.here, self.output), *arguments)

    def edit(self):
        key = self.random.choice(list(EDITS))
        others = [value for value in EDITS[key] if value != self.settings[key]]
        self.settings[key] = self.random.choice(others)

    def edit_and_stop_early(self):
        self.edit()
        self.run("checkpoints", "--until", self.random.choice(["draw_realizations", "checkpoints"]))

    def edit_and_kill(self):
        self.edit()
        logs = "results/logs/**/*.log"
        before, jobs = times(self.output, logs), self.random.randrange(6)
        started = start(self.write(self.here, self.output), "tables")
        while started.process.is_alive():
            with suppress(FileNotFoundError):
                if len(times(self.output, logs).items() - before.items()) > jobs:
                    os.killpg(started.process.pid, signal.SIGKILL)
                    break
            time.sleep(0.002)
        started.finish(succeeds=None)

    def edit_the_designs_data(self):
        self.row = self.random.choice(sorted({"01", "0011", "0110"} - {self.row}))

    def force(self):
        self.run("checkpoints", "--forcerun", "draw_allocations")

    def clean(self):
        Started(self.write(self.here, self.output), "clean", "study.yaml").finish()

    def delete_the_store(self):
        shutil.rmtree(self.output / "results/.store", ignore_errors=True)

    def edit_from_the_other_folder(self):
        settings = dict(self.settings)
        self.edit()
        run(self.write(self.there, self.output), "tables")
        self.settings = settings

    def swap_folders(self):
        self.here, self.there = self.there, self.here

    def copy_from_another_time_zone(self):
        moved = shutil.copytree(self.output, self.root / "moved")
        shutil.rmtree(self.output)
        shift = self.random.choice([-7200, 7200])
        for path in moved.rename(self.output).rglob("*"):
            os.utime(path, (path.stat().st_mtime + shift,) * 2)

    def delete_a_file(self):
        if files := sorted(results(self.output)):
            (self.output / self.random.choice(files)).unlink()

    def delete_snakemakes_records(self):
        shutil.rmtree(self.here / ".snakemake", ignore_errors=True)

    def expected(self):
        key = repr([self.settings, self.row])
        if key not in self.fresh:
            self.fresh[key] = self.root / f"fresh-{len(self.fresh)}"
            run(self.write(self.fresh[key], "output"), "tables")
        return results(self.fresh[key] / "output")


EVENTS = [
    History.edit,
    History.edit_and_stop_early,
    History.edit_and_kill,
    History.edit_the_designs_data,
    History.force,
    History.clean,
    History.delete_the_store,
    History.edit_from_the_other_folder,
    History.swap_folders,
    History.copy_from_another_time_zone,
    History.delete_a_file,
    History.delete_snakemakes_records,
]


@pytest.mark.parametrize("seed", range(int(os.environ.get("HISTORIES", 1))))
def test_any_history_ends_as_a_fresh_run(tmp_path, seed):
    history = History(tmp_path, seed)
    history.run("tables")
    events = history.random.sample(EVENTS * 2, 2 * len(EVENTS))
    for place, event in enumerate(events, 1):
        event(history)
        if place == len(events) or history.random.random() < 0.4:
            history.run("tables")
            assert results(history.output) == history.expected(), events[:place]
