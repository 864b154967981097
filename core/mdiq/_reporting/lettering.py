"""Users' text in figures."""

from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from mdiq._results.printable import printable

FONT = "DejaVu Sans"


def shortened(text: str, length: int) -> str:
    """One line of at most that length. Names tend to differ at their ends, so the middle goes."""
    line, head = _drawable(printable(text)), (length - 1) // 2
    if len(line) <= length:
        return line
    return f"{line[:head]}\N{HORIZONTAL ELLIPSIS}{line[head + 1 - length :]}"


def cover_letters(figure: Figure) -> None:
    """Give each text the fonts that its letters need."""
    for text in figure.findobj(Text):
        fonts = filter(None, map(_font_with, text.get_text()))
        text.set_fontfamily(list(dict.fromkeys([FONT, *fonts])))


def _drawable(text: str) -> str:
    """A letter that no font has becomes its escape, since empty boxes all look alike."""
    return "".join(letter if _font_with(letter) else ascii(letter)[1:-1] for letter in text)


@cache
def _font_with(letter: str) -> str | None:
    if letter.isascii():
        return FONT
    upright = (f for f in font_manager.fontManager.ttflist if (f.style, f.weight) == ("normal", 400))
    for font in sorted(upright, key=lambda font: (font.name != FONT, font.name)):
        # Last Resort has a placeholder for every letter, and STIX's extras are for formulas.
        if font.name.startswith(("Last Resort", "STIXNonUnicode")):
            continue
        try:
            if font_manager.get_font(font.fname).get_char_index(ord(letter)):
                return font.name
        except (OSError, RuntimeError):
            continue  # matplotlib's list of fonts outlives the fonts.
    return None
