"""From pydantic's list of complaints to one message."""

from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from semispec.errors import SpecError
from semispec.text import listing, nearest, quoted


class KeyedError(SpecError):
    """An error about one key, so that the loader can add its line."""

    key: str = ""


def explained(error: ValidationError, root: type[BaseModel]) -> KeyedError:
    # A misspelt key is also a missing one, and a union fails in each branch: show the most telling.
    problem = min(error.errors(), key=lambda p: (p["type"] != "extra_forbidden", _own_error(p) is None))
    path: list[str] = []
    model: type[BaseModel] | None = root
    meaning = ""
    for step in map(str, problem["loc"]):
        if model is None:
            break
        path.append(step)
        if step not in model.model_fields:
            known = [*model.model_fields, *(["formula"] if model is root else [])]
            close = nearest(step, known)
            fix = f"did you mean '{close}'?" if close else f"the keys are {listing(known, 40)}."
            return keyed(".".join(path), f"Unknown key {quoted('.'.join(path))}.", fix)
        field = model.model_fields[step]
        meaning = field.description or ""
        kinds = (field.annotation, *get_args(field.annotation))
        model = next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)
    key = ".".join(path)
    if own := _own_error(problem):
        return keyed(key, f"In {key}: {own.cause}", own.fix)
    if problem["type"] == "missing" or problem["input"] is None:
        return keyed(key, f"The spec gives no `{key}`.", f"give {meaning}.")
    return keyed(key, f"`{key}` cannot be {quoted(str(problem['input']))}.", f"give {meaning}.")


def _own_error(problem: Any) -> SpecError | None:
    wrapped = problem.get("ctx", {}).get("error")
    cause = wrapped.args[0] if wrapped is not None and wrapped.args else None
    return cause if isinstance(cause, SpecError) else None


def keyed(key: str, cause: str, fix: str) -> KeyedError:
    error = KeyedError(cause, fix)
    error.key = key
    return error
