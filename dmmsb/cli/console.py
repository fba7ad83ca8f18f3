"""The two streams: results on standard output, and progress and warnings on standard error."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import (
    contextmanager,
    redirect_stderr,
    redirect_stdout,
    suppress,
)
from io import TextIOWrapper
from threading import Event, Thread, Timer
from time import monotonic
from typing import Any, TextIO, cast

from tqdm import tqdm

from ..errors import printable
from ..fit.sampler.run import SamplingProgress
from ..fit.solver import Progress

_TICK = 0.1  # seconds between two drawings of a bar
_QUICK = 0.5  # seconds; what takes less is not announced
_PAUSE_IN_A_LOG = 10.0  # seconds at least between two lines on one model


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
def _ticking(**look: Any) -> Iterator[tqdm]:
    """A bar that a thread redraws, so that its clock runs however long one step takes."""
    with tqdm(file=sys.stderr, mininterval=_TICK, miniters=0, **look) as bar:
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


@contextmanager
def busy(doing: str, quiet: bool = False) -> Iterator[None]:
    """Says what is being done, unless that is quick."""
    if quiet:
        yield
    elif sys.stderr.isatty():
        with _ticking(desc=doing, bar_format="{desc} [{elapsed}]", delay=_QUICK, leave=False):
            yield
    else:
        line = Timer(_QUICK, say, [doing])
        line.start()
        try:
            yield
        finally:
            line.cancel()


def _in_words(progress: Progress) -> str:
    return (
        f"{progress.model}: start {progress.start + 1} of {progress.n_starts}, iteration "
        f"{progress.iteration}, change {progress.change:.1e}"
    )


@contextmanager
def progress_bar(quiet: bool) -> Iterator[Callable[[Progress], None] | None]:
    """A fit's callback. The bar counts the starts that have been tried. A log gets plain lines."""
    if quiet or not sys.stderr.isatty():
        if not quiet:
            say("finding starts")
        yield None if quiet else _line_by_line()
        return
    with _ticking(desc="finding starts", bar_format="fitting |{bar:10}| {desc} [{elapsed}]") as bar:
        tried: dict[str, set[int]] = {}

        def show(progress: Progress) -> None:
            tried.setdefault(progress.model, set()).add(progress.start)
            bar.total, bar.n = progress.n_starts, len(tried[progress.model]) - 1
            bar.set_description_str(_in_words(progress), refresh=False)

        yield show
        bar.n = bar.total or 0


def _line_by_line() -> Callable[[Progress], None]:
    model, due = "", 0.0

    def show(progress: Progress) -> None:
        nonlocal model, due
        if progress.model != model or monotonic() >= due:
            model, due = progress.model, monotonic() + _PAUSE_IN_A_LOG
            say(f"fitting {_in_words(progress)}")

    return show


@contextmanager
def sampling_bar(quiet: bool) -> Iterator[Callable[[SamplingProgress], None] | None]:
    """The sampler's callback. A log gets plain lines."""
    if quiet or not sys.stderr.isatty():
        due = monotonic() + _QUICK

        def tell(progress: SamplingProgress) -> None:
            nonlocal due
            if monotonic() >= due:
                due = monotonic() + _PAUSE_IN_A_LOG
                say(f"sampling for intervals: turn {progress.turn} of {progress.n_turns}")

        yield None if quiet else tell
        return
    look = "sampling |{bar:10}| {desc} [{elapsed}]"
    with _ticking(desc="finding other starts", bar_format=look, delay=_QUICK) as bar:

        def show(progress: SamplingProgress) -> None:
            bar.total, bar.n = progress.n_turns, progress.turn
            doing = "warming up" if progress.is_warming_up else "drawing"
            bar.set_description_str(f"{doing}, turn {bar.n} of {bar.total}", refresh=False)

        yield show
