"""A first spec for a data set."""

import json
import re
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np

from semispec.data.profile import ColumnProfile, profile
from semispec.data.source import read
from semispec.data.table import Kind, ReadOptions, Table, loosely, match_columns, no_rows
from semispec.errors import DataError, ModelError, SpecError
from semispec.execution.base import Workers
from semispec.spec.expr import Column, Expr, as_term, columns_in
from semispec.spec.formula_parser import parse_outcome
from semispec.spec.read import Read
from semispec.spec.yaml_text import single_quoted
from semispec.text import listing, printable, quoted

_ID_WORDS = re.compile(r"(?i:(^|[^a-z])(id|ids|nr|obs|index|key|uuid|zip|zipcode|rownames?)($|[^a-z]))|[a-z]I[Dd]$")
_FEW_VALUES = 12
_MOST_LEVELS = 60
_ROWS_PER_COLUMN = 10
_MOST_COLUMNS = 300


def starter_spec(source: str, outcome: str, options: Read, workers: Workers) -> tuple[str, list[str]]:
    """The spec's text, and what was detected in reading."""

    def describe(table: Table) -> tuple[Table, dict[str, ColumnProfile]]:
        return table, profile(table, workers)

    table, columns = read(source, {}, ReadOptions(**options.model_dump()), describe)
    expr, used = _outcome(outcome, table, columns)
    terms: list[str] = []
    left_out: dict[str, list[str]] = {}
    testable = 0
    room = min(_MOST_COLUMNS, min(columns[name].present for name in used) // _ROWS_PER_COLUMN)
    for name, column in columns.items():
        if name in used:
            continue
        kind = table.kinds[name]
        is_coded = column.is_whole and 2 < len(column.values) <= _FEW_VALUES and column.present > 5 * len(column.values)
        width = len(column.values) - 1 if kind.is_categorical or is_coded else 1
        reason = _unfit(name, kind, column, columns[used[0]], is_first=table.positions[name] == 0)
        if reason or (terms and width > room):
            left_out.setdefault(reason or "too many terms for the rows", []).append(name)
            continue
        room -= width
        testable += 2 if len(column.values) > 2 and not (kind.is_categorical or is_coded) else 1
        terms.append(f"C({Column(name)})" if kind.is_categorical or is_coded else str(Column(name)))
    if testable < 2:
        raise ModelError(
            f"{table.name} has no continuous regressor and fewer than two categorical ones: nothing to test.",
            "write the spec by hand, with `null_terms` and `alternative_terms`.",
        )
    return _written(source, as_term(expr), terms, left_out, options), table.detected


def _outcome(text: str, table: Table, columns: Mapping[str, ColumnProfile]) -> tuple[Expr, list[str]]:
    header = list(columns)
    try:
        expr = Column(text) if loosely(text) in map(loosely, header) else parse_outcome(text)
    except SpecError:
        expr = Column(text)
    used = [header[position] for position in match_columns(columns_in(expr), header, table.name).values()]
    for name in used:
        if not columns[name].rows:
            raise no_rows(table.name)
        if (table.kinds[name].text and isinstance(expr, Column)) or len(columns[name].values) < 2:
            raise DataError(
                f"The outcome {quoted(name)} must hold numbers that vary, but holds "
                f"{listing(map(quoted, sorted(map(str, columns[name].values), reverse=True)), 3) or 'nothing'}.",
                "choose another column, or list its missing values with --set read.missing=VALUE.",
            )
    return expr, used


def _unfit(name: str, kind: Kind, column: ColumnProfile, outcome: ColumnProfile, *, is_first: bool) -> str:
    """Why the column makes no regressor, if it does not."""
    count = len(column.values)
    if 2 * column.present < column.rows:
        return "mostly missing"
    if count < 2:
        return "constant"
    if kind.text and column.is_date and count > _FEW_VALUES:
        return "dates"
    if kind.text and 2 * column.number_like > column.present and count > _FEW_VALUES:
        return "numbers mixed with text"
    if kind.is_categorical:
        is_crowded = count > min(_MOST_LEVELS, column.present / 3)
        return "identifiers, or too many levels for dummies" if is_crowded else ""
    if column.is_whole and count > _FEW_VALUES and "year" not in name.lower():
        span = float(max(column.values)) - float(min(column.values))
        is_serial = not column.has_repeats and (is_first or span < 2 * column.rows)
        if is_serial or _ID_WORDS.search(name) or (is_first and column.is_sorted and count > _MOST_LEVELS * 2):
            return "identifiers"
    return "another form of the outcome" if _is_same_order(column, outcome) else ""


def _is_same_order(column: ColumnProfile, outcome: ColumnProfile) -> bool:
    if not outcome.examples:
        return False
    pairs = np.array([column.examples, outcome.examples], float)
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    ranks = [np.unique(values, return_inverse=True)[1] for values in pairs]
    return all(map(np.any, ranks)) and bool(abs(np.corrcoef(np.array(ranks, float)).flat[1]) > 0.9999)


def _scalar(text: str) -> str:
    if not text.isprintable():
        return json.dumps(text)
    is_plain = re.fullmatch(r"[\w./][\w./() +-]*", text) and text.lower() not in (
        "null",
        "true",
        "false",
        "no",
        "yes",
    )
    return text if is_plain else single_quoted(text)


def _written(source: str, outcome: str, terms: list[str], left_out: dict[str, list[str]], options: Read) -> str:
    lines = ["# A first model. Edit it, then run: semispec test --spec THIS_FILE"]
    if source != "-":
        lines += [f"data: {_scalar(source)}  # relative to this file"]
    lines += [
        f"outcome: {_scalar(outcome)}",
        "",
        "# x enters linearly and C(x) as dummies. Write s(x) for an unknown function.",
        "null_terms:",
        *(f"  - {_scalar(term)}" for term in terms),
    ]
    for index, (reason, names) in enumerate(left_out.items()):
        note = printable(f"Left out ({reason}): {', '.join(names)}")
        lines += [""] * (index == 0) + textwrap.wrap(note, 78, initial_indent="# ", subsequent_indent="#   ")
    given: dict[str, Any] = options.model_dump(exclude_none=True)
    lines += ["", f"read: {json.dumps(given)}"] if given else []
    lines += ["", "# The test looks for curvature and interactions. To aim it, add alternative_terms."]
    return "\n".join(lines) + "\n"
