"""What the Python interface tells the logger "semispec"."""

import logging
from collections.abc import Iterable, Sequence

from semispec.text import printable

_log = logging.getLogger("semispec")


def tell(warnings: Iterable[tuple[str, str]], detected: Sequence[str] = ()) -> None:
    if detected:
        _log.info("semispec detected %s.", printable(", ".join(detected)))
    for code, message in warnings:
        _log.warning("semispec warning [%s]: %s", code, printable(message))
