"""Tables as Markdown, LaTeX and HTML."""

import html
import re
import unicodedata
from collections.abc import Callable

from cpsat_atsp.formats.text.escaping import one_line
from cpsat_atsp.reports.table import WINNER, Best, Subheading, Table

_LATEX = {
    **{special: "\\" + special for special in "&%$#_{}"},
    **{plain: "{" + plain + "}" for plain in "[]*`"},  # after \\ or ! they would mean more
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "²": r"\textsuperscript{2}",
}
# In characters, on the page of a plain article.
_LATEX_LINE, _LATEX_GAP, _LATEX_SHORT_TEXT = 76, 1.5, 24
_ROWS_PER_PAGE = 44  # a tabular can't break
_PLAIN_LETTERS = "ßæÆœŒøØłŁ"
_PLAIN_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"


def as_markdown(table: Table) -> str:
    def escape(text: str) -> str:
        text = re.sub(r"([\\`*_\[\]|~$#!])", r"\\\1", one_line(text))
        return html.escape(text, quote=False)

    def line(cells: list[str]) -> str:
        return "| " + " | ".join(_cells(cells, escape, "**{}**")) + " |"

    rule = "|".join(
        " :-- " if k in table.text_columns else " --: " for k in range(len(table.headers))
    )
    grid = "\n".join([line(table.headers), f"|{rule}|", *map(line, table.rows)])
    title = table.title and f"**{escape(table.title)}**"
    return "\n\n".join(filter(None, [title, grid, *map(escape, _notes(table))]))


def as_latex(table: Table) -> str:
    """Needs no package."""

    def line(cells: list[str]) -> str:
        return " & ".join(_cells(cells, _latex, r"\textbf{{{}}}")) + r" \\"

    columns = _latex_columns(table)
    per_page = _ROWS_PER_PAGE // 3 if "p{" in columns else _ROWS_PER_PAGE
    size = r"\scriptsize" if "p{" not in columns and _is_too_wide(table) else r"\small"

    def tabular(first: int) -> str:
        rows = map(line, table.rows[first : first + per_page])
        ruled = [r"\hline", line(table.headers), r"\hline", *rows, r"\hline"]
        return "\n".join([rf"\begin{{tabular}}{{{columns}}}", *ruled, r"\end{tabular}"])

    title = [rf"\textbf{{{_latex(table.title)}}}\par\nopagebreak\smallskip"] if table.title else []
    pages = "\n\n".join(map(tabular, range(0, len(table.rows) or 1, per_page)))
    notes = (rf"\par\smallskip{{\footnotesize {_latex(note)}\par}}" for note in _notes(table))
    return "\n".join(
        [
            rf"\begin{{center}}{size}\setlength{{\tabcolsep}}{{3pt}}",
            *title,
            pages,
            *notes,
            r"\end{center}",
        ]
    )


def _widths(table: Table) -> list[int]:
    return [max(map(len, column)) for column in zip(table.headers, *table.rows, strict=True)]


def _is_too_wide(table: Table) -> bool:
    return sum(width + _LATEX_GAP for width in _widths(table)) > _LATEX_LINE


def _latex_columns(table: Table) -> str:
    """If the table would be wider than the page, its long texts share the room that is left."""
    widths = _widths(table)
    kinds = ["l" if k in table.text_columns else "r" for k in range(len(widths))]
    wrapped = [k for k in table.text_columns if widths[k] > _LATEX_SHORT_TEXT]
    text = sum(widths[k] for k in wrapped)
    room = _LATEX_LINE - _LATEX_GAP * len(widths) - (sum(widths) - text)
    for k in wrapped if _is_too_wide(table) else ():
        characters = max(_LATEX_SHORT_TEXT / 2, room * widths[k] / text)
        kinds[k] = rf"p{{{characters / _LATEX_LINE:.2f}\linewidth}}"
    return "".join(kinds)


def as_html(table: Table) -> str:
    def escape(text: str) -> str:
        return html.escape(one_line(text))

    def line(cells: list[str], tag: str) -> str:
        shown = enumerate(_cells(cells, escape, "<strong>{}</strong>"))
        kinds = ["text" if k in table.text_columns else "number" for k in range(len(cells))]
        return (
            "<tr>" + "".join(f'<{tag} class="{kinds[k]}">{c}</{tag}>' for k, c in shown) + "</tr>"
        )

    rows = [line(table.headers, "th"), *(line(row, "td") for row in table.rows)]
    notes = (f'<p class="note">{escape(note)}</p>' for note in _notes(table))
    return "\n".join([f"<h2>{escape(table.title)}</h2>", "<table>", *rows, "</table>", *notes])


def _cells(cells: list[str], escape: Callable[[str], str], bold: str) -> list[str]:
    return [
        bold.format(escape(cell)) if isinstance(cell, Best | Subheading) else escape(cell)
        for cell in cells
    ]


def _notes(table: Table) -> list[str]:
    return [note.replace(f"{WINNER} marks", "Bold marks") for note in table.notes]


def _latex(text: str) -> str:
    shown = "".join(map(_latex_character, unicodedata.normalize("NFC", one_line(text))))
    return re.sub("-(?=-)", "-{}", shown)


def _latex_character(character: str) -> str:
    base, *accents = list(unicodedata.normalize("NFD", character))
    is_latin = ord(character) < 0x180 and base.isascii() and set(accents) <= set(_PLAIN_ACCENTS)
    if character in _LATEX or is_latin or character in _PLAIN_LETTERS:
        return _LATEX.get(character, character)
    # pdfLaTeX stops at a character that it has no glyph for; XeLaTeX and LuaLaTeX take any.
    return rf"\ifdefined\Umathcode {character}\else{{[U+{ord(character):04X}]}}\fi{{}}"
