"""Flags and settings that are given more than once. Each applies, or a note says that it does not."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from typer.core import TyperCommand, TyperOption

from semispec.cli import console
from semispec.text import quoted

_HOW_TO_KEEP_BOTH = {
    "absorb": " For several, repeat --absorb.",
    "cluster": " For two, repeat --cluster.",
    "endogenous": " For several, repeat --endogenous.",
    "focus": " For several, repeat --focus.",
    "alternative_terms": " For several, repeat --against.",
    "read.missing": " For several, write a list such as read.missing=[-98,-99].",
    "filter": " To apply both, give each with --filter.",
}


class NotingCommand(TyperCommand):
    """The last of a repeated flag wins, as scripts that append to their defaults expect."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        for flag, count in Counter(given).items():
            is_single = isinstance(flag, TyperOption) and not (flag.multiple or flag.is_flag)
            if count > 1 and is_single and not ctx.resilient_parsing:
                last = quoted(str(values[str(flag.name)]))
                console.note(f"{flag.opts[0]} is given {count} times. Only the last, {last}, applies.")
        return super().parse_args(ctx, args)


class Override(NamedTuple):
    key: str
    value: Any
    origin: str  # as the user would name it


def from_settings(settings: Sequence[str] | None) -> list[Override]:
    from semispec.spec.load import all_filters, parse_setting

    found: list[Override] = []
    for setting in settings or ():
        key, value = parse_setting(setting)
        earlier = next((each for each in reversed(found) if each.key == key), None)
        if key == "filter" and value and earlier and earlier.value:
            found.remove(earlier)
            value = all_filters([earlier.value, value])
        found.append(Override(key, value, f"--set {quoted(setting)}"))
    return found


def settled(overrides: Sequence[Override]) -> dict[str, Any]:
    """The keys, in the order to apply them. A later one replaces the same key, and any key inside it."""
    kept: list[Override] = []
    for new in overrides:
        for old in [each for each in kept if f"{each.key}.".startswith(f"{new.key}.")]:
            kept.remove(old)
            if (old.key, old.value) != (new.key, new.value):
                advice = _HOW_TO_KEEP_BOTH.get(new.key, "" if old.key == new.key else " Give them in the other order.")
                console.note(f"{old.origin} is not used, because {new.origin} replaces it.{advice}")
        kept.append(new)
    return {each.key: each.value for each in kept}
