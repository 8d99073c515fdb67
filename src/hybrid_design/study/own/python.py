"""A user's Python function, in a file of theirs."""

import inspect
import random
import sys
import traceback
import types
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hybrid_design.messages import suggest
from hybrid_design.sources import PACKAGE, files_behind, hash_files

_LOADED: dict[int, "PythonFunction"] = {}


class PythonFunction:
    def __init__(
        self,
        file: Path,
        name: str,
        options: Mapping[str, Any],
        takes: Sequence[str],
        offers: Sequence[str],
    ) -> None:
        """It ``takes`` arguments by position, and may ask by name for what a caller ``offers``."""
        self.file, self.name, self.options = file, name, options
        self.files: set[Path] = set()
        self._helpers: dict[str, types.ModuleType] = {}
        with self.isolated(0):
            self.files = files_behind(file, file.parent)
            module = types.ModuleType(f"own_function_{file.stem}")
            module.__file__ = str(file)
            sys.modules[module.__name__] = module  # dataclasses look their module up
            # From the source, since cached bytecode can miss an edit made within a second.
            exec(compile(file.read_bytes(), file, "exec"), vars(module))
        functions = {key: value for key, value in vars(module).items() if callable(value)}
        if name not in functions:
            raise ValueError(f"{file} has no function {name!r}. {suggest(name, functions)}")
        self._function, self.code = functions[name], hash_files(self.files)
        _LOADED[id(self)] = self
        signature = inspect.signature(self._function)
        self._parameters = set(list(signature.parameters)[len(takes) :]) - set(options)
        try:
            signature.bind(*takes, **self.keywords(**dict.fromkeys(offers)))
        except TypeError as error:
            wanted = ", ".join([*takes, "**options"])
            raise ValueError(f"{name}{signature} cannot take ({wanted}): {error}") from None

    def __reduce__(self) -> tuple[Any, tuple[int]]:
        """A forked worker has this very object, whatever has happened to the file since."""
        return _loaded, (id(self),)

    def __repr__(self) -> str:
        return f"{self.name}(**{self.options!r}) with code {self.code}"

    def __call__(self, *arguments: Any, **offered: Any) -> Any:
        """Within ``isolated``. It gets those of the ``offered`` that it has a parameter for."""
        return self._function(*arguments, **self.keywords(**offered))

    def wants(self, name: str) -> bool:
        return name in self._parameters

    def keywords(self, **offered: Any) -> dict[str, Any]:
        return {**self.options, **{key: offered[key] for key in offered if self.wants(key)}}

    @contextmanager
    def isolated(self, seed: int) -> Iterator[None]:
        """Seed the global generators for this block alone, and put its failure in one line."""
        states = np.random.get_state(), random.getstate()  # noqa: NPY002
        np.random.seed(seed)  # noqa: NPY002
        random.seed(seed)
        sys.modules.update(self._helpers)
        loaded = set(sys.modules) - self._helpers.keys()
        sys.path.insert(0, str(self.file.parent))
        try:
            yield
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f", line {f.lineno}" for f in frames if f.filename == str(self.file)]
            where = f"{self.file}{lines[-1]}" if lines else self.file
            raise ValueError(f"{where}: {type(error).__name__}: {error}") from error
        finally:
            for name in set(sys.modules) - loaded:  # another function may have helpers so named
                origin = Path(getattr(sys.modules[name], "__file__", None) or "")
                if (
                    origin in self.files
                    and origin != self.file
                    and not origin.is_relative_to(PACKAGE)
                ):
                    self._helpers[name] = sys.modules.pop(name)
            sys.path.remove(str(self.file.parent))
            np.random.set_state(states[0])  # noqa: NPY002
            random.setstate(states[1])


def _loaded(key: int) -> PythonFunction:
    return _LOADED[key]
