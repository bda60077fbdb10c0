"""Errors and warnings about the values that were read."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce

from semispec.data.cells import PLAIN_NUMBER
from semispec.data.table import no_rows
from semispec.errors import DataError, ModelError
from semispec.features.expressions import domain_conditions
from semispec.features.prepare import NEGATIVE_WEIGHT, Account
from semispec.spec.expr import Apply, Expr, as_term
from semispec.text import Notice, counted, listing, number_text, quoted

_DECORATION = re.compile(r"</?[a-zA-Z][^<>]*>|\x1b\[[0-9;]*m|[\s*]")  # tags, colour codes, spaces and stars


def refuse_faults(
    account: Account, variables: Mapping[str, Expr], condition: Expr | None, weights: Expr | None
) -> None:
    for key, fault in account.faults.items():
        rows = f"{counted(fault.count, 'row')}; the first is {fault.place(fault.row)}"
        if key == NEGATIVE_WEIGHT:
            raise DataError(
                f"The weight {weights} is negative in {rows}, with {number_text(fault.value)}.",
                f"correct the weights, or leave those rows out with `filter: {weights} > 0`.",
            )
        conditions = list(dict.fromkeys(domain_conditions(variables[key])))
        fix = "rescale the variable."
        if conditions:
            mended = reduce(lambda a, b: Apply("and", (a, b)), [*filter(None, [condition]), *conditions])
            fix = f"use another transform, or leave those rows out with\n  filter: {mended}"
        raise DataError(f"{as_term(variables[key])} is not a finite number in {rows}.", fix)


def refuse_empty(account: Account, source: str, labels_unfound: Sequence[str]) -> None:
    rows = account.rows
    if rows["used"]:
        return
    if not rows["read"]:
        raise no_rows(source)
    reasons = {
        "filtered": "fail the filter",
        "missing": f"are missing in {listing(map(quoted, account.missing))}",
        "zero_weight": "have zero weight",
    }
    raise ModelError(
        f"No rows of {source} are left: {listing(f'{rows[k]:,} {why}' for k, why in reasons.items() if rows[k])}.",
        f"no row has {listing(labels_unfound)}; check the spelling."
        if labels_unfound
        else "loosen the filter, or leave out the columns that are empty.",
    )


def account_warnings(account: Account, labels_unfound: Sequence[str]) -> Iterator[Notice]:
    if labels_unfound:
        yield Notice("label_not_found", f"No row has {listing(labels_unfound)}. Check the spelling and the case.")
    for (column, marker), count in sorted(account.markers.items()):
        yield Notice(
            "missing_label",
            f"{quoted(marker)} in the text column {quoted(column)} was read as missing in {counted(count, 'row')}. "
            "If it is a real label, set read.missing to a list without it.",
        )


def label_warnings(name: str, labels: Sequence[str], *, is_bare: bool) -> Iterator[Notice]:
    """`is_bare`: the column enters as dummies only because it was read as text."""
    alike = defaultdict(list)
    for label in labels:
        alike[_DECORATION.sub("", label).casefold().removesuffix(".")].append(label)
    if groups := [" / ".join(map(quoted, group)) for group in alike.values() if len(group) > 1]:
        yield Notice(
            "similar_labels",
            f"In {name}, these labels differ only by case, spacing, markup or a full stop, and were kept apart: "
            f"{listing(groups)}.",
        )
    strays = [label for label in labels if not re.match(PLAIN_NUMBER, label)] if is_bare else labels
    if 2 * len(strays) >= len(labels):
        return
    if strays and len(labels) > 10:
        raise DataError(
            f"The column {name} holds mostly numbers, but also {listing(map(quoted, strays), 3)}.",
            f"correct those cells, or list them in read.missing. For dummies, write C({name}).",
        )
    yield Notice(
        "numbers_as_text",
        f"{name} holds numbers as text, so it enters as dummies. Write C({name}) if that is meant, "
        f"or I({name}) for the numbers.",
    )
