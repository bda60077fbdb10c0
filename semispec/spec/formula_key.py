"""The key `formula`, which stands for several others."""

from collections.abc import Collection, Mapping
from typing import Any

from semispec.errors import SpecError
from semispec.spec.bars import formula_keys
from semispec.spec.validation import keyed
from semispec.text import quoted

MEANING = "the whole model, as in y ~ x + s(z) | firm + year | d ~ w, in place of outcome and null_terms"
SIDES = ("outcome", "null_terms")


def spelt_out(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The keys, with `formula` replaced by those that it stands for."""
    others = {name: value for name, value in keys.items() if name != "formula"}
    formula = keys.get("formula")
    if formula is None:
        return others
    if not isinstance(formula, str):
        raise keyed("formula", f"`formula` cannot be {quoted(str(formula))}.", f"give {MEANING}.")
    try:
        own = formula_keys(formula)
    except SpecError as error:
        raise keyed("formula", error.cause, error.fix) from None
    refuse_repeats(own, [name for name, value in others.items() if value is not None])
    return others | own


def refuse_repeats(from_formula: Collection[str], beside: Collection[str]) -> None:
    if name := next((name for name in from_formula if name in beside), None):
        raise keyed(name, f"`{name}` is given twice: in the formula, and on its own.", "give all of it in one place.")


def with_formula(schema: Mapping[str, Any]) -> dict[str, Any]:
    """The JSON Schema of spec files, with `formula` as a further way to give the model."""
    formula = {"title": "Formula", "type": "string", "description": MEANING}
    ways = [{"required": [*schema["required"], *way["required"]]} for way in schema["oneOf"]]
    others = {name: value for name, value in schema.items() if name != "required"}
    return others | {
        "properties": schema["properties"] | {"formula": formula},
        "oneOf": [*ways, {"required": ["formula"]}],
    }
