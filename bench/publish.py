"""Writes results into the docs: each table between its markers, the scaling plot, and the
tutorial's pictures."""

import argparse
import json
import re
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from matplotlib import pyplot
from matplotlib.figure import Figure

from dmmsb import plot

from .harness import Table


def fill(page: str, results: dict[str, dict]) -> str:
    """A marker is `<!-- NAME POSITION -->`, and its table runs to the next `<!-- end -->`."""

    def table(found: re.Match[str]) -> str:
        tables = results.get(found[1], {}).get("tables", [])
        if int(found[2]) >= len(tables):
            return found[0]
        text = Table(**tables[int(found[2])]).markdown()
        return f"<!-- {found[1]} {found[2]} -->\n{text}\n<!-- end -->"

    return re.sub(r"<!-- (\w+) (\d+) -->.*?<!-- end -->", table, page, flags=re.S)


def scaling_plot(rows: list[dict], path: Path) -> None:
    figure = Figure((8, 3.2), layout="constrained")
    for ax, measure in zip(figure.subplots(1, 2), ("seconds", "peak MiB"), strict=True):
        for model, colour, marker in zip(
            ("corrected", "plain"), plot.role_colours(2), "so", strict=True
        ):
            own = [
                (row["N"], row[measure])
                for row in rows
                if (row["model"], row["T"], row["K"]) == (model, 3, 5)
            ]
            ax.loglog(*zip(*own, strict=True), marker=marker, color=colour, label=model)
        (least, _), (most, top) = own[0], own[-1]
        ax.loglog([least, most], [top * least / most, top], ":", color="grey", label="linear")
        ax.set(xlabel="nodes", ylabel=measure)
        ax.spines[["top", "right"]].set_visible(False)
        ax.legend(frameon=False)
    figure.savefig(path, dpi=110, metadata={"Software": None})


def tutorial_pictures(docs: Path) -> None:
    """Runs the page. A picture is of the plot that was drawn last before it."""
    page, names = (docs / "tutorial.md").read_text("utf-8"), dict[str, Any]()
    pyplot.switch_backend("agg")
    with TemporaryDirectory() as scratch, chdir(scratch):
        for code, picture in re.findall(r"```python\n(.*?)```|!\[.*?\]\((.*?)\)", page, re.S):
            exec(code, names)
            if picture:
                pyplot.savefig(
                    docs / picture, dpi=100, bbox_inches="tight", metadata={"Software": None}
                )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="the folder of JSON files")
    parser.add_argument("docs", type=Path, help="the folder of pages to rewrite")
    parser.add_argument("--no-tutorial", action="store_true", help="leave its pictures alone")
    args = parser.parse_args()
    results = {
        path.stem: json.loads(path.read_text("utf-8")) for path in args.results.glob("*.json")
    }
    for page in args.docs.glob("*.md"):
        page.write_text(fill(page.read_text("utf-8"), results), "utf-8")
    if not args.no_tutorial:
        tutorial_pictures(args.docs.resolve())
    if "scale" in results:
        scaling_plot(results["scale"]["tables"][0]["rows"], args.docs / "images" / "scaling.png")


if __name__ == "__main__":
    main()
