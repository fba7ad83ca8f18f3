"""Progress and warnings, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from threading import Event, Thread
from typing import Any

from tqdm import tqdm

from ..inference.search.runs import Progress

_TICK, _TICK_IN_A_LOG = 0.1, 1.0  # seconds between two drawings of a bar


def say(message: str) -> None:
    tqdm.write(message, file=sys.stderr)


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
    """Shows what is being done, once that has taken a second."""
    return _ticking(quiet, desc=doing, bar_format="{desc} [{elapsed}]", delay=1, leave=False)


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
