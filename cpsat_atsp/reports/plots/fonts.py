"""Find installed fonts for the letters that the usual one lacks, such as Japanese ones."""

from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from typing import NamedTuple

import matplotlib as mpl
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

_OF_PLACEHOLDERS = "lastresort"  # a font that has a box for every letter


class Fonts(NamedTuple):
    fallbacks: list[str]  # families
    missing: set[str]  # the letters that no font has

    def in_use(self) -> AbstractContextManager[None]:
        return mpl.rc_context({"font.family": [*mpl.rcParams["font.family"], *self.fallbacks]})


def fonts_for(texts: Iterable[str]) -> Fonts:
    letters = {letter for text in texts for letter in text if letter.isprintable()}
    missing = letters - _letters_in(findfont(FontProperties()), letters)
    upright = (each for each in fontManager.ttflist if each.style == "normal")
    fallbacks = []
    for font in sorted(upright, key=lambda each: (each.weight != 400, each.name)):
        if not missing:
            break
        is_real = _OF_PLACEHOLDERS not in font.name.lower().replace(" ", "")
        if is_real and (found := _letters_in(font.fname, missing)):
            fallbacks.append(font.name)
            missing -= found
    return Fonts(fallbacks, missing)


def _letters_in(path: str, letters: set[str]) -> set[str]:
    with suppress(OSError, RuntimeError):  # the font is damaged, or no longer installed
        font = get_font(path)
        return {letter for letter in letters if font.get_char_index(ord(letter))}
    return set()
