"""The two streams: results on standard output, and progress and warnings on standard error."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import (
    AbstractContextManager,
    contextmanager,
    redirect_stderr,
    redirect_stdout,
    suppress,
)
from io import TextIOWrapper
from threading import Event, Thread
from typing import Any, TextIO, cast

from tqdm import tqdm

from ..errors import printable
from ..fit.solver import Progress

_TICK, _TICK_IN_A_LOG = 0.1, 0.5  # seconds between two drawings of a bar


class _Sturdy:
    """A stream whose reader may go, as `head` does, without stopping the work."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._outliving_the_reader():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._outliving_the_reader():
            self._stream.flush()

    @contextmanager
    def _outliving_the_reader(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            with open(os.devnull, "wb") as nowhere, suppress(OSError):
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def sturdy_streams() -> Iterator[None]:
    """Output that goes to a file or a pipe is UTF-8. A console may lack a label's letters."""
    if isinstance(sys.stdout, TextIOWrapper):
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    with (
        open(os.devnull, "w") as nowhere,  # for a stream that was closed from the start
        redirect_stdout(cast(TextIO, _Sturdy(sys.stdout or nowhere))),
        redirect_stderr(cast(TextIO, _Sturdy(sys.stderr or nowhere))),
    ):
        yield


def say(message: str) -> None:
    tqdm.write(printable(message), file=sys.stderr)


def show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    say(f"warning: {message}")


@contextmanager
def _ticking(quiet: bool, **look: Any) -> Iterator[tqdm]:
    """A bar that a thread redraws, so that its clock runs however long one step takes."""
    least_gap = _TICK if sys.stderr.isatty() else _TICK_IN_A_LOG
    with tqdm(file=sys.stderr, disable=quiet, mininterval=least_gap, miniters=0, **look) as bar:
        has_ended = Event()

        def redraw() -> None:
            while not has_ended.wait(_TICK):
                bar.update(0)

        clock = Thread(target=redraw, daemon=True)
        clock.start()
        try:
            yield bar
        finally:
            has_ended.set()
            clock.join()


def busy(doing: str, quiet: bool = False) -> AbstractContextManager[object]:
    """Shows what is being done, once that has taken half a second. The imports may already have
    taken a whole one in silence."""
    return _ticking(quiet, desc=doing, bar_format="{desc} [{elapsed}]", delay=0.5, leave=False)


@contextmanager
def progress_bar(quiet: bool) -> Iterator[Callable[[Progress], None]]:
    """A fit's callback. The bar counts the starts that have been tried."""
    look = "fitting |{bar:20}| {desc} [{elapsed}]"
    with _ticking(quiet, desc="finding starts", bar_format=look) as bar:
        tried: set[int] = set()

        def show(progress: Progress) -> None:
            tried.add(progress.start)
            bar.total, bar.n = progress.n_starts, len(tried) - 1
            bar.set_description_str(
                f"start {progress.start + 1} of {progress.n_starts}, iteration "
                f"{progress.iteration}, change {progress.change:.1e}",
                refresh=False,
            )

        yield show
        bar.n = bar.total or 0
