"""Writes that either happen whole or leave what was there."""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def real_path(path: str | os.PathLike[str]) -> Path:
    """A link stays, and the file that it names is replaced."""
    return Path(os.path.realpath(os.path.expanduser(path)))


def is_stream(path: str | os.PathLike[str]) -> bool:
    """A pipe, a device or an open descriptor such as /dev/stdout. It can only be written to."""
    given = Path(os.path.abspath(os.path.expanduser(path)))
    is_descriptor = given.match("/dev/std*") or given.parent.match("/dev/fd")
    return is_descriptor or (given.exists() and not given.is_file() and not given.is_dir())


def sync_folder(folder: Path) -> None:
    """A rename lasts through a loss of power only after this. Some systems cannot do it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def drafting(final: Path, shown: object) -> Iterator[Path]:
    """A name beside `final` to write to, which is removed unless the block renames it.

    An error names the file as `shown`.
    """
    draft = final.with_name(f".{final.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        if final.is_file():  # what was private stays so, even while it is being written
            draft.touch(0o600)
        yield draft
    except OSError as error:
        if error.filename in (None, str(draft), draft):
            raise OSError(error.errno, error.strerror, str(shown)) from None
        raise
    finally:
        draft.unlink(missing_ok=True)


def finish(draft: Path, final: Path) -> None:
    """Put the draft on the disk, with the permissions and group of the file that it replaces."""
    with draft.open("r+b") as file:
        os.fsync(file.fileno())
    if final.is_file():
        before = final.stat()
        with suppress(OSError, AttributeError):  # not ours to give, or not on this system
            os.chown(draft, -1, before.st_gid)
        with suppress(PermissionError):  # some network drives have none
            draft.chmod(stat.S_IMODE(before.st_mode))


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A name beside `path` to write to. It takes the place of `path` if the block succeeds."""
    if is_stream(path):
        yield Path(path).expanduser()
        return
    final = real_path(path)
    with drafting(final, path) as draft:
        yield draft
        finish(draft, final)
        draft.replace(final)
    sync_folder(final.parent)
