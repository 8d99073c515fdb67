"""The kinds of value that a study file holds, and the messages for getting one wrong."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from hybrid_design.common.messages import suggest

MAX_NAME = 100  # two names and a block must fit in the name of a log file
T = TypeVar("T")
S = TypeVar("S", bound="Spec")
_NOTHING = (None, "", "null", "~")
_QUOTED = "'([^']*)'"


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {value}")
    if isinstance(value, str) and re.fullmatch(r"\s*\d+(\.\d+)?[eE]\+?\d\s*", value):
        return float(value)
    return value


def check_name(name: str) -> str:
    if len(name) > MAX_NAME or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_.-]*", name):
        raise ValueError(
            f"{name[:200]!r} cannot be a name. Start with a letter, and use up to {MAX_NAME} "
            "letters, digits, dots, _ or -."
        )
    return name


def _as_list(value: Any) -> Any:
    if value in _NOTHING:
        return []
    if isinstance(value, str):
        return [item.strip() for item in value.split(",") if item.strip()]
    return [value] if isinstance(value, int | float) else value


def no_repeats(items: T) -> T:
    seen = set()
    for item in items:  # type: ignore[attr-defined]
        if str(item).casefold() in seen:
            hint = " (names must differ in more than case)" if isinstance(item, str) else ""
            raise ValueError(f"{item} is there twice{hint}")
        seen.add(str(item).casefold())
    return items


Whole = Annotated[int, BeforeValidator(_not_a_switch)]
Number = Annotated[float, BeforeValidator(_not_a_switch), Field(ge=-1e30, le=1e30)]
Name = Annotated[str, AfterValidator(check_name)]
Items = Annotated[list[T], BeforeValidator(_as_list), AfterValidator(no_repeats)]
Named = Annotated[
    dict[Name, T],
    BeforeValidator(lambda v: {} if v in _NOTHING else v),
    AfterValidator(no_repeats),
]
Protocol = Literal["paper", "script"]


class Spec(BaseModel):
    """A mapping in a study file."""

    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False)
    synonyms: ClassVar[Mapping[str, str]] = {}  # what people write for a key, unlike it in spelling

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if given in _NOTHING:
            return {}
        if not isinstance(given, Mapping) or cls.model_config.get("extra") == "allow":
            return given
        for key in given:
            if key not in cls.model_fields:
                meant = cls.synonyms.get(str(key).lower(), key)
                raise ValueError(f"{key!r} is not a key. {suggest(meant, cls.model_fields)}")
        return given

    def _one_kind(self, kinds: Mapping[str, set[str]]) -> None:
        """Exactly one of ``kinds`` is given, with only the keys that go with it."""
        given = [kind for kind in kinds if getattr(self, kind) is not None]
        if len(given) != 1:
            raise ValueError(f"needs exactly one of the keys {', '.join(kinds)}")
        stray = self.model_fields_set - kinds[given[0]] - set(given)
        if stray:
            raise ValueError(f"{min(stray)} does not go with {given[0]}")


def parse(section: type[S], given: Any, where: str = "") -> S:
    """Check the mapping at the key ``where``. Values may be text, as Snakemake hands them over."""
    try:
        return section.model_validate(given)
    except ValidationError as error:
        problems = dict.fromkeys(_explain(problem, where) for problem in error.errors()[:10])
        raise ValueError("\n".join(problems)) from None


def _explain(problem: Any, where: str) -> str:
    parts = [part for part in problem["loc"] if isinstance(part, str) and "[" not in part]
    key, value = ".".join(filter(None, [where, *parts])), repr(problem["input"])[:60]
    if problem["type"] == "value_error":
        text = str(problem["ctx"]["error"])
    elif problem["type"] == "literal_error":
        text = (
            f"cannot be {value}. {suggest(problem['input'], re.findall(_QUOTED, problem['msg']))}"
        )
    elif problem["type"] in ("model_type", "dict_type"):
        text = f"must be a mapping such as {{key: value}}, not {value}"
    elif problem["type"] == "missing":
        text = "is needed"
    elif problem["type"] in ("too_short", "string_too_short"):
        text = "must list at least one" if problem["type"] == "too_short" else "is empty"
    else:
        text = re.sub(
            r"^(Input|Value|List|String) should|, unable to .*| after validation.*",
            "",
            problem["msg"],
        )
        text = f"must{text}, not {value}"
    return f"{key}: {text}" if key else text
