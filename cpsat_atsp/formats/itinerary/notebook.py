"""A result as a notebook shows it: a summary, and the first and last rows of its route."""

import html
from collections.abc import Sequence

from cpsat_atsp.formats.itinerary.rows import Itinerary, ResultDict, bare_itinerary
from cpsat_atsp.formats.itinerary.summary import facts_of
from cpsat_atsp.formats.itinerary.texts import TEXT_KEYS, Day, headings_of, notes_on, text_rows
from cpsat_atsp.formats.text.escaping import one_line
from cpsat_atsp.problem.errors import counted
from cpsat_atsp.problem.inputs.labels import some_of

_ROWS_AT_EACH_END = 6
_MOST_VIOLATIONS = 5


def route_html(result: ResultDict, itinerary: Itinerary | None) -> str:
    itinerary = itinerary or bare_itinerary(result)
    lines = [[name, text] for name, text in facts_of(result, itinerary).items()]
    late = [visit["stop"] for visit in itinerary.visits if itinerary.verdict(visit["step"])]
    skipped = [record["stop"] for record in itinerary.skipped]
    for name, stops in {"late": late, "skipped": skipped}.items():
        if stops:
            lines.append([name, some_of(stops)])
    lines += [["broken", rule] for rule in result["violations"][:_MOST_VIOLATIONS]]
    title = [result["instance"], counted(result["nodes"], "stop")]
    parts = [_table(title, lines, [True, True])]
    if itinerary.visits:
        parts += _route(itinerary)
    return "\n".join(parts)


def _route(itinerary: Itinerary) -> list[str]:
    headings, notes = headings_of(itinerary), notes_on(itinerary)
    rows = list(text_rows(itinerary))
    if len(rows) > 2 * _ROWS_AT_EACH_END + 2:
        hidden = rows[_ROWS_AT_EACH_END:-_ROWS_AT_EACH_END]
        days = [row for row in hidden if any(isinstance(cell, Day) for cell in row)]
        # The last rows need their day, which may be among the hidden ones.
        rows[_ROWS_AT_EACH_END:-_ROWS_AT_EACH_END] = [["..."] * len(headings), *days[-1:]]
        notes.append("to_frame() gives every row.")
    table = _table(headings, rows, [key in TEXT_KEYS for key in headings])
    return [table, *(f"<p>{html.escape(note)}</p>" for note in notes)]


def _table(headings: list[str], rows: list[list[str]], is_text: Sequence[bool]) -> str:
    def line(cells: list[str], tag: str) -> str:
        return "<tr>" + "".join(map(_cell, cells, is_text, [tag] * len(cells))) + "</tr>"

    body = "\n".join(line(row, "td") for row in rows)
    # These classes keep a notebook from typesetting what stands between two dollar signs.
    opening = '<table class="tex2jax_ignore mathjax_ignore">'
    return f"{opening}\n<thead>{line(headings, 'th')}</thead>\n<tbody>\n{body}\n</tbody>\n</table>"


def _cell(text: str, is_text: bool, tag: str) -> str:
    shown = html.escape(one_line(text))
    if isinstance(text, Day):
        shown = f"<strong>{shown}</strong>"
    return f'<{tag} style="text-align: {"left" if is_text else "right"}">{shown}</{tag}>'
