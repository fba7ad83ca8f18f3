"""Writes that either happen whole or leave what was there: of one file, or of a set in a folder.

A folder has one writer at a time. The old files are all moved aside before any new one takes its
place, so two sets never stand side by side. A journal lists them meanwhile. If it is still there,
the swap did not end, and is undone.
"""

from __future__ import annotations

import json
import os
import secrets
import signal
import stat
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ..errors import InputError

Writer = Callable[[Path], object]
_LOCK, _JOURNAL = ".dmmsb.lock", ".dmmsb.journal"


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


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Refuses any other while the block runs. A swap that was cut short is undone first."""
    from filelock import FileLock, Timeout

    # The system drops this lock when the process ends. A soft one would outlive a kill.
    lock = FileLock(folder / _LOCK, blocking=False, fallback_to_soft=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"another dmmsb command is writing to {folder}; wait for it to end, or choose "
            "another --out"
        ) from None
    except OSError:  # a file system without locks should not stop the work
        pass
    try:
        _undo(folder)
        yield
    finally:
        with suppress(OSError):  # Windows cannot remove a file that is open
            (folder / _LOCK).unlink()
        lock.release()


@contextmanager
def _signals_held() -> Iterator[None]:
    """Ctrl-C, and a request to end, take effect when the block is done."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    usual: dict[int, Any] = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) is not None
    }
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
        for number in caught[:1]:
            signal.raise_signal(number)


def _aside(final: Path) -> Path:
    return final.with_name(f".{final.name}.previous")


def _undo(folder: Path) -> None:
    """The new files go before the old come back. The journal stays unless all of that works."""
    try:
        had_file = json.loads((folder / _JOURNAL).read_text())
        finals = {real_path(folder / Path(name).name): had for name, had in had_file.items()}
    except FileNotFoundError:
        return
    except (ValueError, AttributeError):
        finals = {}
    for final, had in finals.items():
        if not had or _aside(final).exists():
            final.unlink(missing_ok=True)
    for final in finals:
        if _aside(final).exists():
            _aside(final).replace(final)
    (folder / _JOURNAL).unlink()
    sync_folder(folder)


def _swap(folder: Path, finals: dict[str, Path], drafts: dict[str, Path]) -> None:
    had_file = {name: final.is_file() for name, final in finals.items()}
    for final in finals.values():
        _aside(final).unlink(missing_ok=True)
    with replacing(folder / _JOURNAL) as journal:
        journal.write_text(json.dumps(had_file))
    try:
        for name in filter(had_file.get, finals):
            finals[name].replace(_aside(finals[name]))
        for name, draft in drafts.items():
            draft.replace(finals[name])
        sync_folder(folder)
        (folder / _JOURNAL).unlink()
    except BaseException:
        with suppress(OSError):  # the next writer will try again
            _undo(folder)
        raise
    for final in finals.values():
        with suppress(OSError):
            _aside(final).unlink(missing_ok=True)
    sync_folder(folder)


def write_together(folder: Path, writers: Mapping[str, Writer], stale: Iterable[str] = ()) -> None:
    """Write all these files and remove the stale ones, or else leave the folder as it was."""
    finals = {name: real_path(folder / name) for name in (*writers, *stale)}
    with ExitStack() as pending:
        drafts = {}
        for name, write in writers.items():
            if is_stream(folder / name):
                del finals[name]
                write(folder / name)
                continue
            drafts[name] = pending.enter_context(drafting(finals[name], folder / name))
            write(drafts[name])
            finish(drafts[name], finals[name])
        with _signals_held():
            _swap(folder, finals, drafts)
