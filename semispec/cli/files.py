"""Output files: checked before the work starts, and replaced only once the new ones are whole."""

import os
import shutil
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from semispec.errors import SpecError, require_extra
from semispec.text import listing

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def check_target(
    path: Path, flag: str, suffixes: Collection[str] = (), inputs: Iterable[str | Path | None] = ()
) -> None:
    if suffixes and path.suffix.lower() not in suffixes:
        raise SpecError(f"{flag} cannot tell the format of {path}.", f"end the name in one of {listing(suffixes)}.")
    if os.path.isdir(path) or not os.path.isdir(path.parent):  # noqa: PTH112  (pathlib raises on a long name)
        raise SpecError(f"{flag} cannot write to {path}.", "name a file in a folder that exists.")
    if any(given and os.path.realpath(given) == os.path.realpath(path) for given in inputs):
        raise SpecError(f"{flag} would overwrite {path}, which is an input.", "choose another name.")


def check_plot_target(path: Path) -> None:
    check_target(path, "--plot", PICTURE_SUFFIXES)
    require_extra("matplotlib", "plot", "--plot")


def write_all(contents: Mapping[Path, str | bytes]) -> None:
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            data = content.encode() if isinstance(content, str) else content
            if path.exists() and not path.is_file():  # such as /dev/stdout
                path.write_bytes(data)
                continue
            target = path.resolve()
            draft = drafts[target] = target.with_name(f".semispec-{os.getpid()}-{len(drafts)}.tmp")
            draft.write_bytes(data)
            if target.exists():
                shutil.copymode(target, draft)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise SpecError(f"Cannot write {path}: {error.strerror}.", "check the folder, and its free space.") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
