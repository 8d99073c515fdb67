"""A user's Python function, in a file of theirs."""

import ast
import inspect
import os
import random
import sys
import traceback
import types
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hybrid_design.common.messages import suggest
from hybrid_design.provenance.sources import hash_file, libraries_in
from hybrid_design.study.own.function import OwnFunction
from hybrid_design.study.own.helpers import Helpers, compiled

_LOADED: dict[str, "PythonFunction"] = {}


class PythonFunction(OwnFunction):
    def __init__(
        self,
        file: Path,
        name: str,
        options: Mapping[str, Any],
        takes: Sequence[str],
        offers: Sequence[str],
    ) -> None:
        """It ``takes`` arguments by position, and may ask by name for what a caller ``offers``."""
        super().__init__(file, name, options)
        self._arguments, self._helpers = (file, name, options, takes, offers), Helpers()
        self._path, self._folder = [str(file.parent)], Path.cwd()  # as its code left them
        with self.isolated(0):
            module = types.ModuleType(f"own_function_{file.stem}")
            module.__file__ = str(file)
            sys.modules[module.__name__] = module  # dataclasses look their module up
            exec(compiled(file), vars(module))
        functions = {key: value for key, value in vars(module).items() if callable(value)}
        if name not in functions:
            raise ValueError(f"{file} has no function {name!r}. {suggest(name, functions)}")
        self._function, self.code = functions[name], hash_file(file)
        _LOADED[self._key] = self
        signature = inspect.signature(self._function)
        self._parameters = set(list(signature.parameters)[len(takes) :]) - set(options)
        try:
            signature.bind(*takes, **self.keywords(**dict.fromkeys(offers)))
        except TypeError as error:
            wanted = ", ".join([*takes, "**options"])
            raise ValueError(f"{name}{signature} cannot take ({wanted}): {error}") from None

    @property
    def _key(self) -> str:
        return f"{self._arguments} {self.code}"

    def __reduce__(self) -> tuple[Any, ...]:
        """A forked worker has this very object, whatever has happened to the file since."""
        return _loaded, (self._key, self._arguments)

    @property
    def _modules(self) -> list[Path]:
        return [file for file in self.reads.digests() if file.suffix == ".py"]

    @property
    def libraries(self) -> dict[str, str]:
        return {name: v for file in self._modules for name, v in libraries_in(file).items()}

    def add_named_files(self) -> None:
        """Compiled code, such as Arrow's, opens a file without a sign that Python could see."""
        for module in self._modules:
            nodes = ast.walk(ast.parse(module.read_bytes()))
            constants = [node.value for node in nodes if isinstance(node, ast.Constant)]
            for value in [*constants, *self.options.values()]:
                if isinstance(value, str):
                    self.reads.add(self._folder / value)
                    self.reads.add(module.parent / value)

    def __call__(self, *arguments: Any, **offered: Any) -> Any:
        """Call it within ``isolated``. It gets each ``offered`` that it has a parameter for."""
        return self._function(*arguments, **self.keywords(**offered))

    def wants(self, name: str) -> bool:
        return name in self._parameters

    def keywords(self, **offered: Any) -> dict[str, Any]:
        return {**self.options, **{key: offered[key] for key in offered if self.wants(key)}}

    @contextmanager
    def isolated(self, seed: int) -> Iterator[None]:
        """Keep the global generators, the search path and the working folder to this block alone.

        A failure is put in one line.
        """
        states = np.random.get_state(), random.getstate()  # noqa: NPY002
        np.random.seed(seed)  # noqa: NPY002
        random.seed(seed)
        path, folder = list(sys.path), Path.cwd()
        sys.path[:0] = self._path
        os.chdir(self._folder)
        try:
            with self._helpers.watching(), self.reads.watching():
                yield
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f", line {f.lineno}" for f in frames if f.filename == str(self.file)]
            where = f"{self.file}{lines[-1]}" if lines else self.file
            raise ValueError(f"{where}: {type(error).__name__}: {error}") from error
        finally:
            self._path = [place for place in sys.path if place not in path] or self._path
            sys.path[:] = path
            if not hasattr(self, "code"):  # what it does on loading holds for its calls
                self._folder = Path.cwd()
            os.chdir(folder)
            np.random.set_state(states[0])  # noqa: NPY002
            random.setstate(states[1])


def _loaded(key: str, arguments: tuple[Any, ...]) -> PythonFunction:
    """A worker that was not forked loads the file again."""
    if key not in _LOADED and PythonFunction(*arguments)._key != key:
        raise ValueError(f"{arguments[0]} was edited after the run started. Run again.")
    return _LOADED[key]
