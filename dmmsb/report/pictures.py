"""Plots as images inside the page, in fonts that can draw their labels."""

import base64
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from io import BytesIO
from typing import Any, NamedTuple

from matplotlib import style as styles
from matplotlib.figure import Figure
from matplotlib.text import Text

from ..models.blockmodels import Blockmodel
from ..models.sides import Side
from ..plot.fonts import fonts_for
from ..plot.style import titled

Draw = Callable[..., Any]
Size = tuple[float, float]  # in inches
LEVEL = 0.9


class Picture(NamedTuple):
    text: str  # describes it to those who cannot see it
    png: str  # in base 64
    is_wide: bool


@dataclass
class Pictures:
    model: Blockmodel
    role_names: list[str]
    level: float | None  # of the page's intervals, if it has any
    n_bytes: int = 0  # of all images so far
    undrawn: list[str] = field(default_factory=list)  # labels that came out with empty boxes

    def of_side(self, side: Side, draw: Draw, size: Size, text: str, **options: Any) -> Picture:
        return self.of(draw, size, titled(text, side), side=side.name, **options)

    def of(self, draw: Draw, size: Size, text: str, **options: Any) -> Picture:
        """For a plot that names roles."""
        return self.plain(draw, size, text, role_names=self.role_names, **options)

    def plain(self, draw: Draw, size: Size, text: str, **options: Any) -> Picture:
        with styles.context("default"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|constrained_layout")
            figure = Figure(size, layout="constrained")
            draw(self.model, ax=figure.add_subplot(), **options)
            self._choose_fonts(figure)
            figure.savefig(image := BytesIO(), format="png", dpi=130, metadata={"Software": None})
        source = base64.b64encode(image.getvalue()).decode()
        self.n_bytes += len(source)
        return Picture(text, source, is_wide=size[0] > 8)

    def _choose_fonts(self, figure: Figure) -> None:
        texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
        families, undrawn = fonts_for(text.get_text() for text in texts)
        self.undrawn += undrawn
        if len(families) > 1:
            for text in texts:  # another font may have no bold
                text.set(fontfamily=families, fontweight="normal")

    def caution(self) -> str | None:
        if not self.undrawn:
            return None
        return (
            f"no font here can draw labels such as {self.undrawn[0]!r}, so the report's pictures "
            "show boxes in their place; install a font that can, such as Noto, and make it again"
        )
