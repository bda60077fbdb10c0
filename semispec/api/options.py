"""The keyword options of the Python interface, as overrides of a spec."""

from collections.abc import Mapping
from typing import Any

from semispec.errors import SpecError
from semispec.spec.model import ALIASES

_KEYS = {**ALIASES, "against": "alternative_terms", "seed": "bootstrap.seed", "multiplier": "bootstrap.multiplier"}


def overrides_of(options: Mapping[str, Any]) -> dict[str, Any]:
    """By the keys' full names. Two options that set one key are refused, unless one of them is None."""
    overrides: dict[str, Any] = {}
    spellings: dict[str, str] = {}
    for name, value in options.items():
        key = _KEYS.get(name, name)
        if value is None:
            overrides.setdefault(key, None)
            continue
        overrides[key] = value
        inner = {f"{key}.{part}": f"{name}[{part!r}]" for part in value} if isinstance(value, Mapping) else {}
        for each, spelling in {key: name, **inner}.items():
            if spellings.setdefault(each, spelling) != spelling:
                raise SpecError(f"`{spellings[each]}` and `{spelling}` are the same key.", "keep one of them.")
    # A section comes before its parts, or it would replace them.
    return dict(sorted(overrides.items(), key=lambda item: "." in item[0]))
