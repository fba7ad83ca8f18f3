"""Progress and warnings, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from ..inference.search.runs import Progress


def say(message: str) -> None:
    tqdm.write(message, file=sys.stderr)


def show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    say(f"warning: {message}")


@contextmanager
def progress_bar(quiet: bool) -> Iterator[Callable[[Progress], None]]:
    """A fit's callback. The bar counts starts, and is redrawn seldom when it goes to a log."""
    with tqdm(
        file=sys.stderr,
        disable=quiet,
        mininterval=0.1 if sys.stderr.isatty() else 10,
        miniters=0,
        desc="finding starts",
        bar_format="fitting |{bar:20}| {desc} [{elapsed}]",
    ) as bar:

        def show(progress: Progress) -> None:
            bar.total = progress.n_starts
            bar.set_description_str(
                f"start {progress.start + 1} of {progress.n_starts}, iteration "
                f"{progress.iteration}, change {progress.change:.1e}",
                refresh=False,
            )
            bar.update(max(progress.start - bar.n, 0))

        yield show
        if bar.total:
            bar.update(bar.total - bar.n)
