"""The rows that are used, with every variable evaluated and every level numbered."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from semispec.data.columns.float32 import seen
from semispec.data.left_out import LeftOut, omission_warnings
from semispec.data.table import BOOLEAN_LABELS, EXACT_INTEGERS, Kind, ReadOptions, Role, Table, UnknownColumnError
from semispec.engine.stream.batch import Array, Batch, Codes
from semispec.engine.stream.group_sort import in_runs
from semispec.engine.stream.rows import Rows, rows_of
from semispec.engine.stream.sums import present_and_places
from semispec.errors import DataError, ModelError
from semispec.execution.base import Store, Workers
from semispec.sample import validation
from semispec.sample.all_zero_levels import without_zero_levels
from semispec.sample.binary import binary_outcome
from semispec.sample.learning import Learned, has_fractions, learn, taught
from semispec.sample.missing_column import advised
from semispec.sample.model import Model
from semispec.sample.other_names import OtherNames
from semispec.sample.panel.reading import panel_columns, panel_variables, read_in_time
from semispec.sample.prepare import Account, Prepared, Preparer
from semispec.sample.row_numbers import numbered_throughout
from semispec.sample.series import as_series
from semispec.sample.summary import Numbers, Summary, in_order, summarize
from semispec.spec import limits
from semispec.spec.expr import Column, Expr, Number, Text, has_labels, labels_of
from semispec.spec.first_stage import both_readings, undecided_part
from semispec.spec.formula_parser import as_arithmetic, parse_outcome, parse_terms
from semispec.spec.model import Spec
from semispec.spec.terms import columns_of
from semispec.text import Notice, number_text

_LARGEST = 1e150  # squares must not overflow


@dataclass(frozen=True)
class Levels:
    """A categorical variable's values in a batch, and their names, in sorted order."""

    values: Array
    names: list[str]
    are_text: bool = False  # so that `values` only count them

    def place_of(self, level: Number | Text) -> int | None:
        """Of a label, of a number, or of the code behind a label."""
        name = level.value if isinstance(level, Text) else str(level)
        if isinstance(level, Number) and not self.are_text and level.value in self.values:
            return int(np.argmax(self.values == level.value))
        name = name.lower() if set(self.names) <= {*BOOLEAN_LABELS.values()} else name
        return self.names.index(name) if name in self.names else None


@dataclass(frozen=True)
class Dataset:
    """It serves any model of these rows, weights, clusters and effects whose variables it holds."""

    rows: Rows
    kinds: Mapping[str, Kind]
    positions: Mapping[str, int]  # of each spelling of a column
    account: Account
    summaries: Mapping[str, Numbers]
    labels: Mapping[str, list[str]]
    detected: list[str]
    warnings: list[Notice]
    outcome_one: str | None = None  # of an outcome with two labels, the one that counts as 1
    other_names: OtherNames = field(default_factory=OtherNames)
    learned: Learned = field(default_factory=dict)

    def model_of(self, spec: Spec) -> Model:
        model = self.other_names.model_of(spec).with_one_spelling(self.positions)
        return model.rewritten(partial(taught, self.learned)) if self.learned else model

    def is_categorical(self, column: str) -> bool:
        return self.kinds[column].is_categorical

    def numbers(self, variable: Expr) -> Numbers:
        return self.summaries[str(variable)]

    def mean(self, variable: Expr) -> float:
        return self.numbers(variable).total / self.rows.n

    def sample(self, variable: Expr) -> Array:
        return self.rows.sample.values[str(variable)]

    def points(self, variable: Expr) -> Array | None:
        """Values that cover a numeric variable's range, tails included."""
        if str(variable) not in self.summaries:
            return None
        numbers = self.numbers(variable)
        return np.concatenate([numbers.lowest[:256], self.sample(variable), numbers.highest])

    def level_count(self, variable: Expr) -> int:
        return len(self.labels.get(str(variable)) or self.numbers(variable).lowest)

    def levels(self, variable: Expr) -> Levels:
        if names := self.labels.get(str(variable)):
            return Levels(np.arange(len(names), dtype=float), names, are_text=True)
        values = self.numbers(variable).lowest.tolist()
        if has_labels(variable):
            names = labels_of(variable)
            return Levels(np.array(values), [names[int(value) - 1] for value in values])
        kind = self.kinds[variable.name] if isinstance(variable, Column) else Kind()
        if labels := kind.labels:
            values.sort(key=labels.__getitem__)
            return Levels(np.array(values), [labels[value] for value in values])
        return Levels(np.array(values), [number_text(seen(value) if kind.is_single else value) for value in values])


def load_dataset(
    source: Any, spec: Spec, workers: Workers, *, keeps_order: bool = False, numbers_rows: bool = False
) -> Dataset:
    """Clustered rows may be reordered for speed, unless `keeps_order`. With `numbers_rows`, batches hold ROW."""
    other_names = OtherNames()

    def scan(written: Model, table: Table) -> tuple[Table, Model, Learned, Preparer, Store[Prepared]]:
        def is_categorical(column: str) -> bool:
            return table.kinds[column].is_categorical

        if (part := undecided_part(spec.instruments)) and not has_fractions(
            table, columns_of(parse_terms(part)), workers
        ):
            raise both_readings(spec.outcome, spec.null_terms, part)
        written.refuse_nesting_in_numbers(is_categorical)
        model = written.with_one_spelling(table.positions)
        if learned := learn(table, model.expressions(), model.filter, workers):
            model = model.rewritten(partial(taught, learned))
        variables = model.variables(is_categorical) + panel_variables(table, spec)
        required = panel_columns(table, spec, model.required_columns())
        prepare = Preparer(table.kinds, variables, required, model.filter, model.weights, numbers_rows)
        return table, model, learned, prepare, workers.load(table.parts, prepare)

    options = ReadOptions(**spec.read.model_dump())
    while True:
        written = other_names.model_of(spec)
        roles, compared = written.roles(), written.compared_with_dates()
        named = [column.name for column in written.identifiers()]
        try:
            table, model, learned, prepare, store = read_in_time(
                source, spec, roles, options, partial(scan, written), workers, compared=compared, identifiers=named
            )
            break
        except UnknownColumnError as error:
            if other_names == (other_names := OtherNames.beside(error.header, spec)):
                raise advised(error, spec, written) from None
    store = numbered_throughout(store) if numbers_rows else store
    identifiers = [str(column) for column in model.identifiers()]
    summary = store.fold("Summarising", partial(summarize, identifiers), Summary.merged)
    account = summary.account
    unfound = [test for test in prepare.labels_searched if test not in account.labels_found]
    validation.refuse_faults(account, prepare.variables, model.filter, model.weights)
    validation.refuse_empty(account, table.name, unfound)
    rounded = [c for c in model.categories(lambda _: False) if isinstance(c, Column) and roles[c.name] > Role.PAIRED]
    _refuse_extremes(summary.numbers, [*identifiers, *map(str, rounded)])
    binary = None
    if isinstance(model.outcome, Column):
        binary = binary_outcome(model.outcome, table.kinds[model.outcome.name], summary, spec.traits)
    if binary and not binary.is_coded:
        store = store.transform(binary)
        summary = store.fold("Summarising", partial(summarize, identifiers), Summary.merged)
    if spec.traits.drops_zero_levels and model.absorb and summary.numbers[str(model.outcome)].magnitude:
        store = without_zero_levels(store, str(model.outcome), list(map(str, model.absorb)))
        summary = store.fold("Summarising", partial(summarize, identifiers), Summary.merged)
    account, n = summary.account, summary.account.rows["used"]

    labels = {key: in_order(found) for key, found in summary.labels.items()}
    counts = {key: len(labels.get(key) or summary.numbers[key].lowest) for key in prepare.variables}
    categories = model.categories(lambda column: table.kinds[column].is_categorical)
    warnings = [
        *table.warnings,
        *omission_warnings(table.detected),
        *validation.account_warnings(account, unfound, table.kinds),
    ]
    warnings += validation.label_warnings(labels, {str(column) for column in model.bare_columns()})
    _refuse_many_levels(categories, counts, labels)

    recode = _Recoder(
        {key: {label: code for code, label in enumerate(names)} for key, names in labels.items()},
        {key: summary.numbers[key].lowest for key in identifiers if key not in labels},
        (str(model.weights), summary.numbers[str(model.weights)].total / n) if model.weights else None,
        [str(column) for column in model.clusters],
        [str(column) for column in model.absorb],
    )
    clusters, levels = (tuple(counts[key] for key in keys) for keys in (recode.clusters, recode.absorb))
    rows = rows_of(workers, store.transform(recode), n, clusters, levels)
    if model.time:
        rows, gaps = as_series(rows, model.time, table.kinds[model.time.name])
        warnings += gaps
    rows = rows if keeps_order else in_runs(rows)
    detected = [each for each in dict.fromkeys(table.detected) if not isinstance(each, LeftOut)]
    if (in_r := as_arithmetic(spec.outcome)) not in (None, parse_outcome(spec.outcome)):
        detected.append(f"the outcome {model.outcome} in '{spec.outcome}' (for arithmetic, write I({in_r}))")
    one = binary.label if binary else None
    return Dataset(
        rows,
        table.kinds,
        table.positions,
        account,
        summary.numbers,
        labels,
        detected,
        warnings,
        one,
        other_names,
        learned,
    )


def _refuse_extremes(summaries: Mapping[str, Numbers], identifiers: list[str]) -> None:
    for key, numbers in summaries.items():
        size = numbers.magnitude
        if key in identifiers and size >= EXACT_INTEGERS:
            raise DataError(
                f"{key} has identifiers too long to be told apart as numbers.",
                "store them as text or as integers, and do not also use them as numbers.",
            )
        if size > _LARGEST or 0 < size < 1 / _LARGEST:
            raise DataError(f"{key} has values of size {size:.3g}, whose squares do not fit a float.", "rescale it.")


def _refuse_many_levels(categories: Iterable[Expr], counts: Mapping[str, int], labels: Mapping[str, Any]) -> None:
    for key in map(str, categories):
        if counts[key] > limits.LEVELS:
            example = f" (it is text, such as {labels[key][0][:30]!r})" if key in labels else ""
            raise ModelError(
                f"{key} has more than {limits.LEVELS:,} levels, too many for dummies{example}.",
                f"for fixed effects, take it out of the terms and write `absorb: {key}`.",
            )


@dataclass(frozen=True)
class _Recoder:
    """Gives each chunk the numbering of levels that the whole data set shares."""

    codes: dict[str, dict[str, int]]
    numeric_levels: dict[str, Array]
    weights: tuple[str, float] | None  # the key, and the mean
    clusters: list[str]
    absorb: list[str]

    def __call__(self, chunk: Prepared, start: int) -> Batch:
        values = dict(chunk.values)
        for key, labels in chunk.labels.items():
            values[key] = np.array([self.codes[key][label] for label in labels], np.int32)[values[key]]

        def numbered(key: str) -> Codes:
            if key in self.codes:
                return values[key]
            present, places = present_and_places(values[key])  # a search in order is far quicker
            return np.searchsorted(self.numeric_levels[key], present)[places]

        return Batch(
            start,
            len(chunk),
            values,
            np.sqrt(values[self.weights[0]] / self.weights[1]) if self.weights else None,
            tuple(map(numbered, self.clusters)),
            tuple(map(numbered, self.absorb)),
        )
