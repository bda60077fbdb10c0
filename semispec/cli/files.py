"""Writing output files, each replaced only once all the new ones are whole."""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from semispec.errors import SpecError

_MOST_LINKS = 40


def write_all(contents: Iterable[tuple[Path, str | bytes]]) -> None:
    drafts: dict[Path, Path] = {}
    streams: list[tuple[Path, bytes]] = []
    try:
        for path, content in contents:
            data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
            if descriptor_of(path) is not None or (path.exists() and not path.is_file()):
                streams.append((path, data))
                continue
            target = Path(os.path.realpath(path))
            draft = drafts.setdefault(target, target.with_name(f".semispec-{os.getpid()}-{len(drafts)}.tmp"))
            draft.write_bytes(data)
            if target.exists():
                shutil.copymode(target, draft)
        for path, data in streams:
            # Opening /dev/stdout by name would empty the file that it is redirected to.
            descriptor = descriptor_of(path)
            with path.open("wb") if descriptor is None else os.fdopen(descriptor, "wb", closefd=False) as stream:
                stream.write(data)
        for path, draft in drafts.items():
            draft.replace(path)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise SpecError(f"Cannot write {path}: {error.strerror}.", "check the folder, and its free space.") from None
    finally:
        for draft in drafts.values():
            if os.path.lexists(draft):
                draft.unlink()


def descriptor_of(path: Path) -> int | None:
    """The open descriptor that a name such as /dev/stdout or /dev/fd/3 stands for."""
    folders = {os.path.realpath(folder) for folder in ("/dev/fd", "/proc/self/fd")}
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and len(path.name) < 10 and os.path.realpath(path.parent) in folders:
            return int(path.name)
        if not os.path.islink(path):  # noqa: PTH114  (pathlib raises on a long name)
            break
        path = path.parent / path.readlink()
    return None
