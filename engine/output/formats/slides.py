"""A report as PowerPoint slides: one table or chart to a slide, under the sentence that it supports."""

import copy
import io
import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import pptx
from pptx.dml.color import RGBColor
from pptx.enum.dml import MSO_THEME_COLOR
from pptx.enum.shapes import MSO_SHAPE
from pptx.enum.text import MSO_ANCHOR, MSO_AUTO_SIZE, PP_ALIGN
from pptx.opc.constants import RELATIONSHIP_TYPE
from pptx.oxml.ns import qn
from pptx.util import Pt

from ...progress import Monitor, Progress
from ..drawing import WIDTH, figure_bytes, picture_height
from ..figure import Figure
from ..house_style import LOGO_BOX, HouseStyle
from ..report import ALERT, INK, MUTED, Bullets, Headline, Prose, Report, Verbatim, figures_of, legible, notes_under
from ..table import Table
from .page_layout import TEXT_WIDTH, Part, parts_of
from .slide_charts import add_chart

_WIDTH, _HEIGHT, _MARGIN, _TOP, _BOTTOM = 960, 540, 48, 100, 496  # points; the body lies between the last two
_ACROSS = _WIDTH - 2 * _MARGIN
_TITLE_SIZE, _TEXT_SIZE, _NOTE_SIZE = 24, 20, 12
_SHORT_TEXT = 260  # letters, of a text that shares the slide of the table or chart after it
_MAX_NOTES = 130  # points; longer notes get a slide of their own
_LIGHT_TABLE = "{3B4B98B0-60AC-42C2-AFA5-B58CD77FA1E5}"  # PowerPoint's "Light Style 1 - Accent 1"
_COVER, _WORDS, _EXHIBIT = 0, 1, 5  # among python-pptx's layouts


class _Paragraph(NamedTuple):
    text: str
    size: float = _TEXT_SIZE
    colour: str = INK
    is_bullet: bool = False
    is_bold: bool = False

    @property
    def height(self) -> float:
        return self.size * (1.2 * _line_count(self.text, _ACROSS - 27 * self.is_bullet, self.size) + 0.6)


def _line_count(text: str, width: float, size: float) -> int:
    return len(textwrap.wrap(text, max(int(width / (0.48 * size)), 1))) or 1


def _box(*points: float) -> list[int]:
    return [Pt(side) for side in points]


def _place(shape: Any, *points: float) -> None:
    shape.left, shape.top, shape.width, shape.height = _box(*points)
    shape.text_frame.margin_left = shape.text_frame.margin_right = 0


def _blank_deck(house: HouseStyle) -> Any:
    """Return python-pptx's own deck, made wide, with the firm's colour in its theme and the layouts that are used."""
    deck: Any = pptx.Presentation()
    deck.slide_width, deck.slide_height = _box(_WIDTH, _HEIGHT)
    deck.element.sldSz.attrib.pop("type", None)
    master, layouts = deck.slide_master, list(deck.slide_layouts)
    theme = master.part.part_related_by(RELATIONSHIP_TYPE.THEME)
    for name, colour in (("accent1", house.colour), ("dk2", house.text_colour)):
        own = f'<a:{name}><a:srgbClr val="{colour}"/></a:{name}>'
        theme._blob = re.sub(f"<a:{name}>.*?</a:{name}>".encode(), own.encode(), theme.blob, flags=re.DOTALL)
    title, body, date, footer, number = master.placeholders
    _place(title, _MARGIN, 22, _ACROSS, _TOP - 26)
    _place(body, _MARGIN, _TOP, _ACROSS, _BOTTOM - _TOP)
    for shape, left, width in ((date, 200, 120), (footer, 330, 500), (number, _WIDTH - _MARGIN - 60, 60)):
        _place(shape, left, _BOTTOM + 10, width, 24)
    (look,) = master.element.xpath("p:txStyles/p:titleStyle/a:lvl1pPr")
    look.set("algn", "l")
    look.find(qn("a:defRPr")).attrib.update({"sz": str(100 * _TITLE_SIZE), "b": "1"})
    next(look.iter(qn("a:schemeClr"))).set("val", "tx2")
    cover_title, subtitle, *_ = layouts[_COVER].placeholders
    _place(cover_title, _MARGIN, 150, _ACROSS, 140)
    _place(subtitle, _MARGIN, 306, _ACROSS, 184)
    cover_title.text_frame.vertical_anchor = MSO_ANCHOR.BOTTOM
    for k, layout in enumerate(layouts):
        if k not in (_COVER, _WORDS, _EXHIBIT):
            deck.slide_layouts.remove(layout)
    return deck


def _fill(frame: Any, paragraphs: Sequence[_Paragraph]) -> None:
    frame.word_wrap, frame.auto_size = True, MSO_AUTO_SIZE.NONE
    for k, one in enumerate(paragraphs):
        line = frame.add_paragraph() if k else frame.paragraphs[0]
        line.alignment, line.space_before, line.space_after = PP_ALIGN.LEFT, Pt(0), Pt(0.6 * one.size)
        run = line.add_run()
        run.text = legible(one.text)
        run.font.size, run.font.bold, run.font.color.rgb = Pt(one.size), one.is_bold, RGBColor.from_string(one.colour)
        if not one.is_bullet:
            layout = line._p.get_or_add_pPr()
            layout.attrib.update({"marL": "0", "indent": "0"})
            layout.append(layout.makeelement(qn("a:buNone")))


def _pages(heights: Sequence[float], room: float) -> Iterator[slice]:
    """Share some paragraphs or rows evenly among as few slides as hold them. One of no height starts no slide."""
    target = sum(heights) / max(math.ceil(sum(heights) / room), 1)
    first, used = 0, 0.0
    for k, height in enumerate(heights):
        if k > first and height and (used + height > room or used >= target):
            yield slice(first, k)
            first, used = k, 0.0
        used += height
    yield slice(first, len(heights))


def _intervals(figure: Figure) -> str:
    """Return what the slide's notes say of the bars that show their figures in the place of their intervals."""
    return "\n".join(f"{name}: {low} to {high}" for name, _, low, high in figures_of(figure).shown() if low != high)


class _Deck:
    def __init__(self, house: HouseStyle) -> None:
        self.file, self._house = _blank_deck(house), house
        self._cover, self._words, self._exhibit = self.file.slide_layouts

    def _add_logo(self, slide: Any, left: float, top: float, box: tuple[float, float]) -> None:
        if logo := self._house.logo:
            slide.shapes.add_picture(io.BytesIO(logo), *_box(left, top, *self._house.logo_size(*box)))

    def add_cover(self, title: str, lines: Sequence[str]) -> None:
        slide = self.file.slides.add_slide(self._cover)
        _fill(slide.shapes.title.text_frame, [_Paragraph(title, 40, self._house.text_colour, is_bold=True)])
        _fill(slide.placeholders[1].text_frame, [_Paragraph(line, colour=MUTED) for line in lines])
        rule = slide.shapes.add_shape(MSO_SHAPE.RECTANGLE, *_box(_MARGIN, 292, _ACROSS, 3))
        rule.fill.solid()
        rule.fill.fore_color.theme_color, rule.shadow.inherit = MSO_THEME_COLOR.ACCENT_1, False
        rule.line.fill.background()
        self._add_logo(slide, _MARGIN, _MARGIN, (1.4 * LOGO_BOX[0], 1.4 * LOGO_BOX[1]))

    def _add_slide(self, layout: Any, title: str) -> Any:
        slide = self.file.slides.add_slide(layout)
        slide.shapes.title.text = legible(title)
        size = next((size for size in (_TITLE_SIZE, 21, 18) if _line_count(title, 0.95 * _ACROSS, size) <= 2), 14)
        if size < _TITLE_SIZE:
            slide.shapes.title.text_frame.paragraphs[0].runs[0].font.size = Pt(size)
        number = copy.deepcopy(list(layout.placeholders)[-1].element)
        number.nvSpPr.cNvPr.set("id", "100")
        slide.shapes._spTree.append(number)
        self._add_logo(slide, _MARGIN, _BOTTOM + 8, (110, 26))
        return slide

    def add_words(self, title: str, paragraphs: Sequence[_Paragraph]) -> None:
        for k, page in enumerate(_pages([one.height for one in paragraphs], _BOTTOM - _TOP) if paragraphs else ()):
            slide = self._add_slide(self._words, title + ", continued" * bool(k))
            _fill(slide.placeholders[1].text_frame, paragraphs[page])

    def _add_frame(self, title: str, above: Sequence[_Paragraph], below: Sequence[_Paragraph]) -> Any:
        slide = self._add_slide(self._exhibit, title)
        for paragraphs, is_above in ((above, True), (below, False)):
            if height := sum(one.height for one in paragraphs):
                words = slide.shapes.add_textbox(0, 0, 0, 0)
                _place(words, _MARGIN, _TOP - 4 if is_above else _BOTTOM - height, _ACROSS, height)
                _fill(words.text_frame, paragraphs)
        return slide

    def add_exhibit(self, exhibit: Table | Figure, opening: Sequence[_Paragraph]) -> None:
        title = exhibit.lead.removesuffix(".") or exhibit.title
        above = [one._replace(size=14) for one in opening]
        above += [_Paragraph(exhibit.title, 14, MUTED, is_bold=True)] * bool(exhibit.lead)
        below = [_Paragraph(note, _NOTE_SIZE, ALERT if warns else MUTED) for note, warns in notes_under(exhibit)]
        overflow = below if sum(one.height for one in below) > _MAX_NOTES else []
        if overflow:
            words = "Read the warnings that follow." if exhibit.warnings else "The notes follow."
            below = [_Paragraph(words, _NOTE_SIZE, ALERT if exhibit.warnings else MUTED)]
        top = _TOP + sum(one.height for one in above)
        room = _BOTTOM - top - sum(one.height for one in below) - 12
        if isinstance(exhibit, Figure):
            self._add_figure(self._add_frame(title, above, below), exhibit, top, room)
        for part in parts_of(exhibit) if isinstance(exhibit, Table) else ():
            size = next((size for size in (18, 16, 14) if sum(_row_heights(part, size)) <= room), 12)
            heading, *heights = _row_heights(part, size)
            for page in _pages(_kept_together(heights, part), room - heading):
                rows = [0, *range(1, len(part.rows))[page]]
                spare = (room - heading - sum(heights[page])) / len(rows)
                _add_table(self._add_frame(title, above, below), part, rows, top + 6, size, min(spare, size / 2))
        self.add_words(f"Notes on “{exhibit.title}”", [one._replace(size=14) for one in overflow])

    def _add_figure(self, slide: Any, figure: Figure, top: float, room: float) -> None:
        height = min(room, 90 + 60 * len(figure.y_names)) if figure.y_names else room
        if not add_chart(slide.shapes, figure, _box(_MARGIN, top, _ACROSS, height)):
            picture = figure_bytes(figure, "png", bare=True, colour=self._house.colour)
            width = min(_ACROSS, room * WIDTH / picture_height(figure))
            slide.shapes.add_picture(io.BytesIO(picture), *_box((_WIDTH - width) / 2, top, width))
        elif intervals := _intervals(figure):
            slide.notes_slide.notes_text_frame.text = legible(f"{figure.x_label}:\n{intervals}")


def _column_widths(part: Part) -> list[float]:
    """A list of names with one figure each stays narrow, so that the eye can follow a row."""
    whole = TEXT_WIDTH if list(part.is_text) == [True, False] else sum(part.widths)
    return [width * _ACROSS / whole for width in part.widths]


def _row_heights(part: Part, size: float) -> list[float]:
    widths = [width - 15 for width in _column_widths(part)]
    return [size * (1.2 * max(map(_line_count, row, widths, [size] * len(row))) + 0.5) for row in part.rows]


def _kept_together(heights: Sequence[float], part: Part) -> list[float]:
    """Count a row without a name, such as one of intervals, with the named row above it."""
    found, is_named = list(heights), [bool(row[0].strip()) for row in part.rows[1:]]
    for k in range(1, len(found)):
        if is_named[k - 1] and not is_named[k]:
            found[k - 1], found[k] = found[k - 1] + found[k], 0
    return found


def _add_table(slide: Any, part: Part, rows: Sequence[int], top: float, size: float, spacing: float) -> None:
    """A row starts one line high, and grows with its text."""
    widths, height = _column_widths(part), 1.7 * size + max(spacing, 0)
    grid = slide.shapes.add_table(len(rows), len(widths), *_box(_MARGIN, top, sum(widths), height * len(rows))).table
    grid.horz_banding = False
    grid._tbl.tblPr.find(qn("a:tableStyleId")).text = _LIGHT_TABLE
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = Pt(width)
    for k, row in zip(rows, grid.rows, strict=True):
        for cell, text, is_text in zip(row.cells, part.rows[k], part.is_text, strict=True):
            cell.margin_top = cell.margin_bottom = Pt(size / 4)
            cell.vertical_anchor, line = MSO_ANCHOR.MIDDLE, cell.text_frame.paragraphs[0]
            line.alignment = PP_ALIGN.LEFT if is_text else PP_ALIGN.RIGHT
            run = line.add_run()
            run.text, run.font.size = legible(text) or " ", Pt(size)  # an empty cell would take the default size
            run.font.bold = not k or part.group_headings[k]


def write(report: Report, monitor: Monitor) -> bytes:
    deck, blocks = _Deck(report.style), report.blocks
    about = deck.file.core_properties
    about.title, about.author, about.comments, about.last_modified_by = legible(report.title)[:255], "", "", ""
    about.created = about.modified = datetime.now(UTC)
    deck.add_cover(report.title, [line for line in (report.preface, report.subtitle) if line])
    section = title = report.title
    words: list[_Paragraph] = []
    for done, block in enumerate(blocks):
        monitor.report(Progress("Writing", fraction=done / len(blocks)))
        match block:
            case Headline(text, level):
                deck.add_words(title, words)
                section = text if level == 1 else section
                title, words = text if level == 1 else f"{section}: {text}", []
            case Prose(text, is_alert):
                words.append(_Paragraph(text, colour=ALERT if is_alert else INK))
            case Bullets(items):
                words += [_Paragraph(item, is_bullet=True) for item in items]
            case Verbatim(text):
                words += [_Paragraph(line, _NOTE_SIZE) for line in text.splitlines() if line]
            case _:
                is_short = len(words) == 1 and len(words[0].text) <= _SHORT_TEXT
                deck.add_words(title, [] if is_short else words)
                deck.add_exhibit(block, words if is_short else [])
                words = []
    deck.add_words(title, words)
    out = io.BytesIO()
    deck.file.save(out)
    return out.getvalue()
