"""A report as one HTML file, with no script and nothing to fetch."""

import base64
from collections.abc import Callable, Iterator
from html import escape

from ...progress import Monitor
from ..drawing import figure_bytes
from ..figure import Figure
from ..house_style import LOGO_BOX
from ..report import (
    ALERT,
    ALERT_TINT,
    CODE_TINT,
    INK,
    MUTED,
    Block,
    Bullets,
    Headline,
    Prose,
    Report,
    Verbatim,
    legible,
    notes_under,
)
from ..table import TEXT, Table, is_group_heading

# The window's preview draws this too, so it keeps to the CSS that Qt knows.
_STYLE = f"""
body {{ color: #{INK}; background-color: #ffffff; }}
h2 {{ margin-top: 28px; }}
a {{ text-decoration: none; }}
table {{ border-collapse: collapse; }}
th, td {{ padding: 2px 6px; vertical-align: top; }}
th {{ border-top: 1px solid #{INK}; border-bottom: 1px solid #{INK}; vertical-align: bottom; }}
td.number {{ white-space: nowrap; }}
td.group {{ font-weight: bold; }}
td.last {{ border-bottom: 1px solid #{INK}; }}
li {{ margin-bottom: 4px; }}
pre {{ background-color: #{CODE_TINT}; white-space: pre-wrap; font-size: small; }}
.caption {{ font-weight: bold; margin-top: 20px; margin-bottom: 6px; }}
.note, .warning {{ font-size: small; color: #{MUTED}; margin-top: 4px; margin-bottom: 4px; }}
.warning {{ color: #{ALERT}; }}
.alert {{ background-color: #{ALERT_TINT}; padding: 8px; }}
"""
_BROWSER_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 54em; margin: 2em auto; padding: 0 1em; }
body { font-variant-numeric: tabular-nums; overflow-wrap: break-word; }
table { font-size: 14px; } div { overflow-x: auto; } img { max-width: 100%; } pre { padding: 8px; }
h2, h3, .caption { break-after: avoid; } tr { break-inside: avoid; }
"""

Source = Callable[[Figure], str]  # the address of a figure's picture


def _tag(name: str, text: str, attributes: str = "") -> str:
    return f"<{name}{' ' * bool(attributes)}{attributes}>{escape(legible(text))}</{name}>"


def _grid(table: Table) -> str:
    shown = table.shown()
    filled = [k for k in range(len(table.headings)) if any(row[k] for row in shown)]
    sides = {k: "left" if table.headings[k].style == TEXT else "right" for k in filled}

    def cell(row: list[str], k: int) -> str:
        kinds = ["number"] * (sides[k] == "right") + ["last"] * (row is shown[-1])
        kinds += ["group"] * is_group_heading(row)
        return _tag("td", row[k], f'align="{sides[k]}" class="{" ".join(kinds)}"')

    head = "".join(_tag("th", table.headings[k].title, f'align="{sides[k]}"') for k in filled)
    body = "\n".join(f"<tr>{''.join(cell(row, k) for k in filled)}</tr>" for row in shown)
    width = "99%" if len(filled) > 2 or all(side == "left" for side in sides.values()) else "60%"
    return f'<div><table width="{width}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _element(block: Block, source: Source) -> str:
    match block:
        case Headline(text, level):
            return _tag(f"h{level + 1}", text, f'id="{escape(_anchor(text))}"' * (level == 1))
        case Prose(text, is_alert):
            return _tag("p", text, 'class="alert"' * is_alert)
        case Bullets(items):
            return f"<ul>{''.join(_tag('li', item) for item in items)}</ul>"
        case Verbatim(text):
            return _tag("pre", text.rstrip())
        case Table():
            body = _grid(block)
        case Figure():
            body = f'<p><img src="{source(block)}" alt="{escape(legible(block.title))}"></p>'
    notes = (_tag("p", note, f'class="{"warning" if warns else "note"}"') for note, warns in notes_under(block))
    return "".join([_tag("p", block.title, 'class="caption"'), _tag("p", block.lead) * bool(block.lead), body, *notes])


def _anchor(section: str) -> str:
    return f"section-{section.partition('.')[0]}"


def _front(report: Report) -> Iterator[str]:
    if logo := report.style.logo:
        width, height = report.style.logo_size(*(4 / 3 * side for side in LOGO_BOX))
        source = f"data:image/png;base64,{base64.b64encode(logo).decode()}"
        yield f'<p><img src="{source}" width="{width:.0f}" height="{height:.0f}" alt="Logo"></p>'
    yield _tag("h1", report.title) + _tag("p", report.preface) * bool(report.preface)
    yield _tag("p", report.subtitle, 'class="note"')
    if links := [_tag("a", title, f'href="#{_anchor(title)}"') for title in report.contents]:
        yield _tag("p", "Contents", 'class="caption"') + f"<p>{'<br>'.join(links)}</p>"


def page(report: Report, monitor: Monitor, source: Source, more_style: str = "") -> str:
    coloured = f"h2, a {{ color: #{report.style.text_colour}; }}"
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"{_tag('title', report.title)}<style>{_STYLE}{coloured}{more_style}</style></head><body>",
            *_front(report),
            *(_element(block, source) for block in report.numbered(monitor)),
            "</body></html>\n",
        ]
    )


def write(report: Report, monitor: Monitor) -> bytes:
    def inline(figure: Figure) -> str:
        picture = figure_bytes(figure, "svg", bare=True, colour=report.style.colour)
        return f"data:image/svg+xml;base64,{base64.b64encode(picture).decode()}"

    return page(report, monitor, inline, _BROWSER_STYLE).encode()
