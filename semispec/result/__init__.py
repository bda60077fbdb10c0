"""The result of a test. These models are also the JSON format and its schema."""

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from semispec._version import __version__
from semispec.spec.model import Bootstrap, Spec


class Record(BaseModel):
    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, defer_build=True, json_schema_serialization_defaults_required=True
    )

    def to_dict(self) -> dict[str, Any]:
        """The same fields as the JSON."""
        return self.model_dump(mode="json")


class Versioned(Record):
    schema_version: Literal[1] = 1
    semispec_version: str = __version__


class Caution(Record):
    code: str
    message: str


class RowCounts(Record):
    read: int
    filtered: int
    zero_weight: int
    missing: dict[str, int] = Field(description="By column. A row may count under several.")


class PValues(Record):
    chi2: float | None
    normal: float | None
    bootstrap: float | None


class Misfit(Record):
    rms: float = Field(description="In the outcome's units.")
    partial_r2: float


class Candidate(Record):
    a_n: int
    r_n: int
    xi: float | None = None
    leave_out: float | None = None


class Selection(Record):
    a_n_null: int | None
    a_n_alternative: int | None
    r_min: int | None
    p_paper: float | None = Field(description="The paper's rule: the chosen xi against chi2(r_min).")
    candidates: list[Candidate]


class Component(Record):
    term: str
    r_n: int
    xi: float | None = None
    leave_out: float | None = None
    p_value: float
    p_adjusted: float = Field(description="By Holm's method, among the parts of this alternative.")


class Comparison(Record):
    """The null against one alternative."""

    name: str
    alternative: str
    statistic: Literal["robust", "leave-out"]
    m_n: int
    k_n: int
    r_n: int
    xi: float | None = None
    t: float | None = None
    leave_out: float | None = None
    p_values: PValues
    decided_by: Literal["chi2", "normal", "bootstrap"]
    p_value: float
    p_adjusted: float = Field(description="By Bonferroni's method, among the alternatives.")
    reject: bool
    departure: Misfit
    leverage: float = Field(description="The share of a tested direction that one row or cluster typically has.")
    bootstrap: Bootstrap | None
    selection: Selection | None
    components: list[Component] = []


class Coefficient(Record):
    term: str
    estimate: float | None
    std_error: float | None


class Variable(Record):
    name: str
    treatment: str


class Result(Versioned):
    spec: Spec
    n: int
    n_dropped: int = Field(description="Rows dropped for missing values.")
    rows: RowCounts
    n_clusters: int | None
    alpha: float
    reject: bool
    p_value: float = Field(description="The smallest p_adjusted.")
    tests: list[Comparison]
    coefficients: list[Coefficient]
    variables: list[Variable]
    not_tested: list[str] = Field(description="What these alternatives could not have found.")
    next_model: str | None = Field(description="With --explain, after a rejection: null terms to try next.")
    warnings: list[Caution]

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Self:
        """A result saved as JSON by this release or an earlier one."""
        return cls.model_validate(saved)
