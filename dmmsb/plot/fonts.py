"""Fonts for labels that the usual one cannot draw."""

from collections.abc import Iterable
from contextlib import suppress

from matplotlib import font_manager


def _characters(path: str) -> set[str]:
    try:
        return set(map(chr, font_manager.get_font(path).get_charmap()))
    except (OSError, RuntimeError):  # listed once, but gone or unreadable now
        return set()


def _add_new_fonts() -> None:
    """Matplotlib keeps its list of fonts on disk, and would miss one that was installed since."""
    known = {font.fname for font in font_manager.fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - known):
        with suppress(OSError, RuntimeError, NotImplementedError):  # such as one of bitmaps
            font_manager.fontManager.addfont(path)


def fonts_for(labels: Iterable[str]) -> tuple[list[str], list[str]]:
    """Families to try in turn, and the labels that even they cannot draw."""
    labels = [label for label in labels if not label.isascii()]
    usual = font_manager.findfont(font_manager.FontProperties())
    needed = {letter for label in labels for letter in label if letter.isprintable()}
    families = [font_manager.get_font(usual).family_name]
    lacking = needed - _characters(usual)
    if lacking:
        _add_new_fonts()
    # Matplotlib's Last Resort font has a box for every character.
    for font in font_manager.fontManager.ttflist:
        if lacking and font.name not in families and "last resort" not in font.name.lower():
            is_plain = font.style == "normal" and font.weight in (400, "normal")
            if is_plain and (drawn := lacking & _characters(font.fname)):
                families.append(font.name)
                lacking -= drawn
    return families, [label for label in labels if lacking & set(label)]
