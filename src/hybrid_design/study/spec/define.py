"""The keys of a model, a set of covariates, a design and an estimator, after any sweep."""

from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    model_validator,
)

from hybrid_design.designs.limits import MAX_COLUMNS
from hybrid_design.io.text import typed
from hybrid_design.study.spec.values import (
    Items,
    Named,
    Number,
    Protocol,
    Section,
    Whole,
    no_repeats,
)


class NoiseSpec(Section):
    distribution: str = "normal"
    parameters: dict[str, Number] = {}


def _noise_in_full(given: Any) -> Any:
    return {"distribution": given} if isinstance(given, str) else given


class ModelSpec(Section):
    formula: str
    outcome: Literal["continuous", "binary", "count"] = "continuous"
    noise: Annotated[NoiseSpec, BeforeValidator(_noise_in_full)] = NoiseSpec()
    noise_sd: str = "0"  # a number or a formula
    treatment_effect: Number = 0.0

    @model_validator(mode="after")
    def _check(self) -> "ModelSpec":
        stray = self.model_fields_set - {"formula", "outcome"}
        if self.outcome != "continuous" and stray:
            raise ValueError(
                f"{min(stray)} does not go with a {self.outcome} outcome, whose formula is the "
                "whole mean. Write the effect into the formula with w."
            )
        return self


def _in_equal_shares(levels: Any) -> Any:
    if not isinstance(levels, list):
        return levels
    return {level: 1 / len(levels) for level in no_repeats(levels)}


Shares = Annotated[dict[str, Annotated[Number, Field(gt=0)]], AfterValidator(no_repeats)]


class VariableSpec(Section):
    distribution: str | None = None
    parameters: dict[str, Number] = {}
    levels: Annotated[Shares | None, BeforeValidator(_in_equal_shares)] = None

    @model_validator(mode="after")
    def _check(self) -> "VariableSpec":
        self._one_kind({"distribution": {"parameters"}, "levels": set()})
        if self.levels is not None and abs((total := sum(self.levels.values())) - 1) > 0.011:
            raise ValueError(f"the shares of its levels must add up to 1, not {total:g}")
        return self


class CovariatesSpec(Section):
    distribution: str | None = None
    variables: Annotated[Named[VariableSpec], Field(min_length=1)] | None = None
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
    hidden: Items[str] = []
    outcome: str | None = None  # a column or a formula
    event: Items[str] = []
    missing: Items[str] = []
    id: str | None = None
    strata: Items[str] = []

    @model_validator(mode="after")
    def _check(self) -> "CovariatesSpec":
        roles = {"hidden", "strata"}
        table = roles | {"columns", "categorical", "impute", "keep_case", "outcome"}
        table |= {"event", "missing", "id"}
        if self.event and self.outcome is None:
            raise ValueError("event is a value of the outcome, so it needs the key outcome too")
        self._one_kind(
            {
                "distribution": roles | {"dimensions", "parameters", "correlation"},
                "variables": roles,
                "file": table | {"sheet", "decimal", "header_row"},
                "dataset": table,
            }
        )
        return self


class DesignSpec(Section):
    """Any other key is an option, which the built-in design itself declares and checks."""

    model_config = ConfigDict(extra="allow")

    design: str | None = None
    protocol: Protocol | None = None
    unique: bool | None = None
    function: str | None = None
    options: Annotated[dict[str, Any], AfterValidator(typed)] = {}
    sweep: Annotated[dict[str, Any], AfterValidator(typed)] = {}  # a function's swept options
    equal_arms: bool = False  # whether a function's allocations are checked for that
    label: (
        Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=60)] | None
    ) = None

    @property
    def built_in_options(self) -> dict[str, Any]:
        return {key: typed(value) for key, value in (self.model_extra or {}).items()}

    @model_validator(mode="after")
    def _check(self) -> "DesignSpec":
        built_in = {"protocol", "unique", "label", *self.built_in_options}
        self._one_kind(
            {"design": built_in, "function": {"options", "sweep", "equal_arms", "unique", "label"}}
        )
        if both := self.options.keys() & self.sweep.keys():
            raise ValueError(f"{min(both)} is under both options and sweep; keep one")
        return self


class EstimatorSpec(Section):
    function: str
    on_failure: Literal["stop", "skip"] = "stop"
    options: Annotated[dict[str, Any], AfterValidator(typed)] = {}
