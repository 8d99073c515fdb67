"""Plan the study in an unpacked archive. ``archive`` runs this module with the packed software."""

import json
import sys
from pathlib import Path

from hybrid_design.running.run import Run


def simulation_keys(run: Run) -> list[str]:
    """They are equal only for the same settings, code, data and answers of the user's functions."""
    return sorted(planned.key for planned in run.whole_study if planned.is_shareable)


if __name__ == "__main__":
    copy = Run.read(Path("study.yaml"))
    reads = [*copy.probes.files(), *copy.studies["main"].data_files]
    Path(sys.argv[1]).write_text(json.dumps([simulation_keys(copy), list(map(str, reads))]))
