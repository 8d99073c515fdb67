"""A user's R function. One ``Rscript`` serves all the calls of a job."""

import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from hybrid_design.common.arrays import Floats
from hybrid_design.common.messages import Remark
from hybrid_design.io.text import decode
from hybrid_design.provenance.sources import hash_code, hash_file
from hybrid_design.study.own.function import OwnFunction

_SERVER = Path(__file__).with_name("serve.R")
_READY = "hybrid-design: ready"  # as serve.R says it


class RFunction(OwnFunction):
    """``f(X, draws, ...)``, which is run in its file's folder."""

    def __init__(self, file: Path, name: str, options: Mapping[str, Any]) -> None:
        if not shutil.which("Rscript"):
            raise ValueError(
                f"{file.name} needs R, but there is no Rscript on the PATH. Install R."
            )
        super().__init__(file, name, options)
        self.code = hash_file(file) + hash_code(_SERVER)
        self._versions: dict[str, str] = {}

    @property
    def libraries(self) -> dict[str, str]:
        return self._versions

    @contextmanager
    def running(self) -> Iterator[None]:
        self.reads.add(self.file)
        with (
            tempfile.TemporaryDirectory() as scratch,
            subprocess.Popen(
                ["Rscript", _SERVER, scratch],
                cwd=self.file.parent,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                encoding="utf-8",
                errors="replace",
            ) as self._process,
        ):
            self._scratch = Path(scratch)
            text = decode(self.file.read_bytes(), self.file)
            self._source = self.file.name
            if text.encode() != self.file.read_bytes():  # R gets a copy in UTF-8
                self._source = str(self._scratch / self.file.name)
                Path(self._source).write_text(text, "utf-8")
            try:
                yield
            finally:
                self._process.kill()
                del self._process  # which a job's params could not be copied with

    def __call__(self, x: Floats, names: Sequence[str], draws: int, seed: int) -> Floats:
        """Have R draw the allocations. This must be called within ``running``."""
        request: dict[str, Any] = {"file": self._source, "name": self.name}
        request |= {"options": self.options, "columns": list(names), "n": len(x)}
        request |= {"draws": draws, "seed": seed}
        (self._scratch / "request").write_text(as_r(request))
        x.T.astype(float).tofile(self._scratch / "x")
        requests, said = self._process.stdin, self._process.stdout
        assert requests
        assert said
        with suppress(BrokenPipeError):
            print("go", file=requests, flush=True)
        while not (line := said.readline()).rstrip().endswith(_READY):
            if not line:
                raise ValueError(f"{self.file}: R ended with status {self._process.wait()}")
            print(line, end="", flush=True)
        for path in self._take("reads"):
            if not path.startswith(str(self._scratch)):
                self.reads.add(Path(path))
        self._versions = dict(line.split() for line in self._take("versions"))
        for text in dict.fromkeys(self._take("warnings")[:20]):
            warnings.warn(f"{self.file.name}: {text.strip()}", Remark, stacklevel=1)
        if error := self._take("error"):
            raise ValueError(f"{self.file}: {' '.join(' '.join(error).split())}")
        values = np.fromfile(self._scratch / "result")
        return values[2:].reshape(int(values[1]), int(values[0])).T

    def _take(self, name: str) -> list[str]:
        """The lines that R has written to a file of this name during the last call."""
        file = self._scratch / name
        lines = file.read_text("utf-8", "replace").splitlines() if file.exists() else []
        file.unlink(missing_ok=True)
        return lines


def as_r(value: Any) -> str:
    """A constant in R's syntax. Text is spelled by code points, so it cannot become code."""
    if isinstance(value, Mapping):
        items = ", ".join(map(as_r, value.values()))
        return f"structure(list({items}), names = c({', '.join(as_r(str(k)) for k in value)}))"
    if isinstance(value, list | tuple):
        kinds = {float if type(item) is int else type(item) for item in value}
        is_vector = kinds in ({float}, {str}, {bool})  # c() would turn a mix into one type
        return f"{'c' if is_vector else 'list'}({', '.join(map(as_r, value))})"
    if value is None or isinstance(value, bool):
        return {None: "NULL", True: "TRUE", False: "FALSE"}[value]
    if isinstance(value, int | float):
        return f'as.numeric("{value!r}")'
    return f"intToUtf8(as.integer(c({', '.join(str(ord(letter)) for letter in str(value))})))"
