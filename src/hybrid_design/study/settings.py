"""The keys of a study file, and the messages for getting one wrong."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from hybrid_design.designs.limits import MAX_COLUMNS, MAX_SUBJECTS
from hybrid_design.messages import suggest

FORMAT_VERSION = 1
T = TypeVar("T")
_NOTHING = (None, "", "null", "~")
_WORDS = {"true": True, "yes": True, "false": False, "no": False, "null": None}


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {value}")
    if isinstance(value, str) and re.fullmatch(r"\s*\d+(\.\d+)?[eE]\+?\d\s*", value):
        return float(value)
    return value


def _even(n: int) -> int:
    if n % 2:
        raise ValueError(f"{n} is odd, and the arms must be equal. Use {n - 1} or {n + 1}.")
    return n


def _name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,39}", name):
        raise ValueError(
            f"{name!r} cannot be a name. Start with a letter, and use up to 40 letters, digits, "
            "_ or -."
        )
    return name


def _as_list(value: Any) -> Any:
    if value in _NOTHING:
        return []
    if isinstance(value, str):
        return [item.strip() for item in value.split(",") if item.strip()]
    return [value] if isinstance(value, int | float) else value


def _no_repeats(items: T) -> T:
    seen = set()
    for item in items:  # type: ignore[attr-defined]
        if str(item).casefold() in seen:
            raise ValueError(f"{item} is there twice (names must differ in more than case)")
        seen.add(str(item).casefold())
    return items


def _folder(path: str) -> str:
    if not path.strip() or re.search(r"[{}\x00-\x1f]|<[a-z]\w*>", path):
        raise ValueError(
            f"{path!r} must name a folder, without braces, <names> or control characters"
        )
    return path


def _typed(value: Any) -> Any:
    """Options arrive as text; a design gets numbers and booleans where they are meant."""
    if isinstance(value, Mapping):
        return {key: _typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_typed(item) for item in value]
    if not isinstance(value, str):
        return value
    for kind in (int, float):
        try:
            return kind(value)
        except ValueError:
            continue
    return _WORDS.get(value.lower(), value)


def _known_version(version: int) -> int:
    if version > FORMAT_VERSION:
        raise ValueError(f"{version} is newer than this hybrid-design reads. Upgrade it.")
    return version


Whole = Annotated[int, BeforeValidator(_not_a_switch)]
Number = Annotated[float, BeforeValidator(_not_a_switch), Field(ge=-1e30, le=1e30)]
Name = Annotated[str, AfterValidator(_name)]
Items = Annotated[list[T], BeforeValidator(_as_list), AfterValidator(_no_repeats)]
Named = Annotated[
    dict[Name, T],
    BeforeValidator(lambda v: {} if v in _NOTHING else v),
    AfterValidator(_no_repeats),
]
Protocol = Literal["paper", "script"]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if given in _NOTHING:
            return {}
        if not isinstance(given, Mapping) or cls.model_config.get("extra") == "allow":
            return given
        for key in given:
            if key not in cls.model_fields:
                raise ValueError(f"{key!r} is not a key. {suggest(key, cls.model_fields)}")
        return given

    def _one_kind(self, kinds: Mapping[str, set[str]]) -> None:
        """Exactly one of ``kinds`` is given, with only the keys that go with it."""
        given = [kind for kind in kinds if getattr(self, kind) is not None]
        if len(given) != 1:
            raise ValueError(f"needs exactly one of the keys {', '.join(kinds)}")
        stray = self.model_fields_set - kinds[given[0]] - set(given)
        if stray:
            raise ValueError(f"{min(stray)} does not go with {given[0]}")


class CovariatesSpec(_Section):
    distribution: str | None = None
    dimensions: Annotated[Whole, Field(ge=1, le=MAX_COLUMNS)] = 2
    parameters: dict[str, Number] = {}
    correlation: Number | list[list[Number]] = 0.0
    file: str | None = None
    dataset: str | None = None
    columns: Items[str] = []
    categorical: Items[str] = []
    impute: bool = False
    keep_case: Items[str] = []
    header_row: Annotated[Whole, Field(ge=1)] | None = None
    sheet: str | None = None
    decimal: Literal["point", "comma"] | None = None

    @model_validator(mode="after")
    def _check(self) -> "CovariatesSpec":
        table = {"columns", "categorical", "impute", "keep_case"}
        self._one_kind(
            {
                "distribution": {"dimensions", "parameters", "correlation"},
                "file": table | {"sheet", "decimal", "header_row"},
                "dataset": table,
            }
        )
        return self


class DesignSpec(_Section):
    """Any other key is an option, which the built-in design itself declares and checks."""

    model_config = ConfigDict(extra="allow")

    design: str | None = None
    protocol: Protocol | None = None
    unique: bool | None = None
    function: str | None = None
    options: Annotated[dict[str, Any], AfterValidator(_typed)] = {}

    @property
    def built_in_options(self) -> dict[str, Any]:
        return {key: _typed(value) for key, value in (self.model_extra or {}).items()}

    @model_validator(mode="after")
    def _check(self) -> "DesignSpec":
        built_in = {"protocol", "unique", *self.built_in_options}
        self._one_kind({"design": built_in, "function": {"options", "unique"}})
        return self


class Definitions(_Section):
    models: Named[str] = {}
    covariates: Named[CovariatesSpec] = {}
    designs: Named[DesignSpec] = {}


class Settings(_Section):
    """The defaults are the paper's study; config.yaml spells them out."""

    format_version: Annotated[Whole, Field(ge=1), AfterValidator(_known_version)] = FORMAT_VERSION
    seed: Annotated[Whole, Field(ge=0)] = 2020
    sample_sizes: Annotated[
        Items[Annotated[Whole, Field(ge=4, le=MAX_SUBJECTS), AfterValidator(_even)]],
        Field(min_length=1, max_length=100),
    ] = [32, 100, 132, 200]
    covariates: Annotated[Items[Name], Field(min_length=1, max_length=50)] = ["uniform", "normal"]
    models: Annotated[Items[Name], Field(min_length=1, max_length=30)] = [
        "Z",
        "L",
        "LsNL",
        "LNL",
        "NL",
    ]
    designs: Annotated[Items[Name], Field(min_length=1, max_length=20)] = [
        "BCRD",
        "R",
        "G",
        "M",
        "MR",
        "MG",
    ]
    realizations: Annotated[Whole, Field(ge=1, le=1_000_000)] = 50
    draws: Annotated[Whole, Field(ge=1, le=1_000_000)] = 500
    noise_sd: Annotated[Number, Field(ge=0)] = 0.5
    treatment_effect: Number = 1.0
    protocol: Protocol = "paper"
    unique: bool = False
    estimators: Items[Literal["difference", "adjusted"]] = ["difference"]
    analyses: Items[Literal["densities", "rates", "randomness"]] = ["densities"]
    block_size: Annotated[Whole, Field(ge=1)] = 50
    companions: Items[Name] = ["intro", "rates", "randomness", "outliers", "variants"]
    output: Annotated[str, AfterValidator(_folder)] = "."
    define: Definitions = Definitions()

    @property
    def folder(self) -> Path:
        return Path(os.path.normpath(Path(self.output).expanduser()))


def parse_settings(given: Mapping[str, Any]) -> Settings:
    """Check a study's keys. Values may be text, as Snakemake hands them over."""
    try:
        return Settings.model_validate(given)
    except ValidationError as error:
        problems = dict.fromkeys(map(_explain, error.errors()[:10]))
        raise ValueError("\n".join(problems)) from None


def _explain(problem: Any) -> str:
    parts = [part for part in problem["loc"] if isinstance(part, str) and "[" not in part]
    key, value = ".".join(parts), repr(problem["input"])[:60]
    if problem["type"] == "value_error":
        text = str(problem["ctx"]["error"])
    elif problem["type"] == "literal_error":
        text = (
            f"cannot be {value}. {suggest(problem['input'], re.findall(_QUOTED, problem['msg']))}"
        )
    elif problem["type"] in ("model_type", "dict_type"):
        text = f"must be a mapping such as {{key: value}}, not {value}"
    elif problem["type"] == "too_short":
        text = "must list at least one"
    else:
        text = re.sub(
            r"^(Input|Value|List) should|, unable to .*| after validation.*", "", problem["msg"]
        )
        text = f"must{text}, not {value}"
    return f"{key}: {text}" if key else text


_QUOTED = "'([^']*)'"
