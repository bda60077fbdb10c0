"""A spec file's bytes as text."""

import codecs

from semispec.errors import SpecError
from semispec.text import quoted

_FIX = "save the spec as UTF-8."


def decoded(raw: bytes, name: str) -> tuple[str, list[str]]:
    """The text, and a doubt for each line of it that rests on a guess."""
    encoding = _encoding(raw)
    try:
        return raw.decode(encoding).rstrip("\x1a"), []
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise SpecError(f"The spec {name} is not valid {encoding.upper()}.", _FIX) from None
    # Line by line, so that a stray byte in a comment does not garble the labels elsewhere.
    lines, doubts = [], []
    for number, line in enumerate(raw.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a").splitlines(keepends=True), 1):
        try:
            lines.append(line.decode())
        except UnicodeDecodeError:
            lines.append(line.decode("cp1252", errors="replace"))
            if not line.lstrip().startswith(b"#"):
                guess = quoted(lines[-1].strip(), 200)
                doubts.append(f"{name}, line {number} is not UTF-8, and is read as {guess}. If that is wrong, {_FIX}")
    return "".join(lines), doubts


def _encoding(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in raw[:2]:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return "utf-8-sig"
