"""What the spec's sections are built from."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


def listed(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [str(item) if type(item) in (int, float) else item for item in value]
    return listed([value])


def key(default: Any, meaning: str, **bounds: Any) -> Any:
    """A key whose description serves editors, through the schema, and error messages."""
    return Field(default, description=meaning, **bounds)


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
