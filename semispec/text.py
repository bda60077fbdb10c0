"""Small helpers for putting users' own text into messages."""

import difflib
import re
from collections.abc import Iterable
from typing import NamedTuple

# Control characters, the marks that reorder text on screen, and bytes that could not be decoded.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str, *, keep_newlines: bool = False) -> str:
    """The text with every control character spelt out as an escape."""

    def spell(match: re.Match[str]) -> str:
        return match[0] if keep_newlines and match[0] == "\n" else ascii(match[0])[1:-1]

    return _UNSAFE.sub(spell, text)


def quoted(text: str, limit: int = 60) -> str:
    return f"'{printable(text if len(text) <= limit else text[:limit] + '...')}'"


def listing(items: Iterable[str], limit: int = 10) -> str:
    """'a, b and c', cut short after `limit` items."""
    names = list(items)
    if len(names) > limit:
        names = [*names[:limit], f"{len(names) - limit:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def nearest(word: str, choices: Iterable[str]) -> str | None:
    by_fold = {choice.casefold(): choice for choice in choices}
    matches = difflib.get_close_matches(word.casefold()[:200], by_fold, n=1, cutoff=0.5)
    return by_fold[matches[0]] if matches else None


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)


class Notice(NamedTuple):
    """A warning on its way to the result."""

    code: str
    message: str
