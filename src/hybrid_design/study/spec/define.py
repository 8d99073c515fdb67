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
    Spec,
    Whole,
    no_repeats,
)

Label = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=60)]


class NoiseSpec(Spec):
    distribution: str = "normal"
    parameters: dict[str, Number] = {}


def _noise_in_full(given: Any) -> Any:
    return {"distribution": given} if isinstance(given, str) else given


class ModelSpec(Spec):
    formula: str  #: The response without noise, as a [formula](studies.md#formulas).
    #: Or `binary` or `count`. The formula is then the probability or mean, and must include `w`.
    outcome: Literal["continuous", "binary", "count"] = "continuous"
    #: A SciPy `distribution` and its `parameters`. It is scaled to `noise_sd`. Normal by default.
    noise: Annotated[NoiseSpec, BeforeValidator(_noise_in_full)] = NoiseSpec()
    noise_sd: str = "0"  #: A number or a formula, in place of the study's.
    treatment_effect: Number = 0.0  #: In place of the study's.
    label: Label | None = None  #: The name in figures and formatted tables.

    @model_validator(mode="after")
    def _check(self) -> "ModelSpec":
        stray = self.model_fields_set - {"formula", "outcome", "label"}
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


class VariableSpec(Spec):
    distribution: str | None = None
    parameters: dict[str, Number] = {}
    levels: Annotated[Shares | None, BeforeValidator(_in_equal_shares)] = None

    @model_validator(mode="after")
    def _check(self) -> "VariableSpec":
        self._one_kind({"distribution": {"parameters"}, "levels": set()})
        if self.levels is not None and abs((total := sum(self.levels.values())) - 1) > 0.011:
            raise ValueError(f"the shares of its levels must add up to 1, not {total:g}")
        return self


class CovariatesSpec(Spec):
    distribution: str | None = None  #: `normal`, or a name in `scipy.stats`. `uniform` is on ±√3.
    #: Named, independent covariates. Each has a `distribution`, or `levels` with their shares.
    variables: Annotated[Named[VariableSpec], Field(min_length=1)] | None = None
    dimensions: Annotated[Whole, Field(ge=1, le=MAX_COLUMNS)] = 2  #: The number of covariates.
    parameters: dict[str, Number] = {}  #: The distribution's, by SciPy's names.
    correlation: Number | list[list[Number]] = 0.0  #: A number or a matrix, for a Gaussian copula.
    file: str | None = None  #: A [table](files.md) whose rows are sampled without replacement.
    dataset: str | None = None  #: In place of a file, a data set from statsmodels.
    columns: Items[str] = []  #: The covariates. By default, all but ids and free text.
    categorical: Items[str] = []  #: Columns whose numbers are codes of categories.
    impute: bool = False  #: Fill missing values, and mark where they were.
    keep_case: Items[str] = []  #: Columns in which AA and aa are different levels.
    header_row: Annotated[Whole, Field(ge=1)] | None = None  #: The header's row.
    sheet: str | None = None  #: The sheet of a workbook.
    decimal: Literal["point", "comma"] | None = None  #: `point` or `comma`.
    hidden: Items[str] = []  #: Covariates that formulas use, but designs and estimators do not.
    outcome: str | None = None  #: A column, or a formula such as `post - pre`, for `observed`.
    event: Items[str] = []  #: The outcome's values that mean yes, such as `Dead`.
    missing: Items[str] = []  #: Codes that mean missing, such as `-9`.
    id: str | None = None  #: The column of ids. One that repeats is an error.
    #: Confirms that each row is a subject, in a table that looks like repeated visits.
    rows_are_subjects: bool = False
    strata: Items[str] = []  #: Columns within whose groups subjects are matched.
    label: Label | None = None  #: The name in figures and formatted tables.

    @model_validator(mode="after")
    def _check(self) -> "CovariatesSpec":
        shared = {"hidden", "strata", "label"}
        table = shared | {"columns", "categorical", "impute", "keep_case", "outcome"}
        table |= {"event", "missing", "id", "rows_are_subjects"}
        if self.event and self.outcome is None:
            raise ValueError("event is a value of the outcome, so it needs the key outcome too")
        self._one_kind(
            {
                "distribution": shared | {"dimensions", "parameters", "correlation"},
                "variables": shared,
                "file": table | {"sheet", "decimal", "header_row"},
                "dataset": table,
            }
        )
        return self


class DesignSpec(Spec):
    """Any other key is an option, which the built-in design itself declares and checks."""

    model_config = ConfigDict(extra="allow")

    design: str | None = None  #: A built-in design, whose options are in the next table.
    protocol: Protocol | None = None  #: In place of the study's.
    unique: bool | None = None  #: In place of the study's.
    function: str | None = None  #: [Your own](own-methods.md), as `file.py:name` or `file.R:name`.
    options: dict[str, Any] = {}  #: Your function's arguments.
    sweep: dict[str, Any] = {}  #: Its arguments to sweep.
    #: `false` if your function's arms are meant to be unequal. By default they may differ only by
    #: chance, and with `true` not even so.
    equal_arms: bool | None = None
    label: Label | None = None  #: The name in figures and formatted tables.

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


class EstimatorSpec(Spec):
    function: str  #: [Your own](own-methods.md), as `file.py:name`.
    on_failure: Literal["stop", "skip"] = "stop"  #: `skip` leaves out draws that fail.
    options: dict[str, Any] = {}  #: Its keyword arguments.
