"""A report as a PDF, set by reportlab."""

import io
import re
import textwrap
from collections.abc import Iterator
from typing import Any

from reportlab import platypus
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.platypus import CondPageBreak, Flowable, KeepTogether, Paragraph, Spacer

from ...progress import Monitor
from ..drawing import figure_bytes
from ..figure import Figure
from ..fonts import BOLD, MONO, REGULAR, drawing_lock
from ..house_style import LOGO_BOX, HouseStyle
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
from ..table import Table
from .page_layout import (
    COVER_GAP,
    INDENT,
    MARGIN,
    PADDING,
    PAGE_HEIGHT,
    PAGE_WIDTH,
    ROWS_KEPT_TOGETHER,
    TEXT_WIDTH,
    Part,
    parts_of,
)
from .pdf_text import font, markup, runs

_CODE_COLUMNS = 104
_LONGEST_FOOTER = 80
_FRAME_PADDING = 6  # reportlab's own


def _text(text: str, size: float = 9.5, face: str = REGULAR, colour: str = INK, **layout: Any) -> Paragraph:
    style = ParagraphStyle(
        "", fontName=font(face), fontSize=size, leading=1.38 * size, textColor=HexColor(f"#{colour}"), **layout
    )
    return Paragraph(markup(text, face), style)


class _Grid(platypus.Table):
    def split(self, width: float, height: float) -> list[Flowable]:
        """Rows that are held back, so that the next page has enough, must not come back under a second heading."""
        parts: list[Any] = list(super().split(width, height))
        return [parts[0], platypus.FrameBreak, parts[1]] if len(parts) == 2 else parts


def _grid(part: Part) -> Flowable:
    cells = [
        [
            _text(
                text,
                part.size,
                REGULAR if k and not part.group_headings[k] else BOLD,
                alignment=TA_LEFT if is_text else TA_RIGHT,
            )
            for text, is_text in zip(row, part.is_text, strict=True)
        ]
        for k, row in enumerate(part.rows)
    ]
    ink, whole = HexColor(f"#{INK}"), ((0, 0), (-1, -1))
    style: list[Any] = [
        ("LINEABOVE", (0, 0), (-1, 0), 0.8, ink),
        ("LINEBELOW", (0, 0), (-1, 0), 0.4, ink),
        ("LINEBELOW", (0, -1), (-1, -1), 0.8, ink),
        ("VALIGN", *whole, "TOP"),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        *((f"{side}PADDING", *whole, PADDING) for side in ("LEFT", "RIGHT")),
        *((f"{side}PADDING", *whole, 2) for side in ("TOP", "BOTTOM")),
        *(("LEFTPADDING", (k, 0), (k, -1), PADDING + INDENT) for k in range(len(part.widths)) if part.is_indented(k)),
    ]
    return _Grid(
        cells,
        list(part.widths),
        style=style,
        repeatRows=1,
        rowSplitRange=(3, -3) if len(cells) > ROWS_KEPT_TOGETHER else None,
        hAlign="LEFT",
        splitInRow=1,
        spaceAfter=4,
    )


def _exhibit(exhibit: Table | Figure, style: HouseStyle) -> list[Flowable]:
    flow: list[Flowable] = [_text(exhibit.title, 9, BOLD, spaceBefore=10, spaceAfter=4)]
    flow += [_text(exhibit.lead, spaceAfter=4)] if exhibit.lead else []
    if isinstance(exhibit, Figure):
        picture = io.BytesIO(figure_bytes(exhibit, "png", bare=True, colour=style.colour))
        flow.append(platypus.Image(picture, TEXT_WIDTH, 0.75 * PAGE_HEIGHT, kind="proportional"))
        flow.append(Spacer(0, 4))
        is_short = True
    else:
        parts = parts_of(exhibit)
        flow += map(_grid, parts)
        is_short = len(exhibit.rows) * len(parts) <= ROWS_KEPT_TOGETHER
    flow += [_text(note, 7.5, colour=ALERT if warns else MUTED, spaceAfter=2) for note, warns in notes_under(exhibit)]
    return [KeepTogether(flow), Spacer(0, 8)] if is_short else [CondPageBreak(140), *flow, Spacer(0, 8)]


def _code(text: str) -> Iterator[Flowable]:
    for line in text.splitlines():
        for piece in textwrap.wrap(line, _CODE_COLUMNS, subsequent_indent="    ", break_on_hyphens=False) or [" "]:
            unbroken = re.sub(r"^ +| {2,}", lambda spaces: "\N{NO-BREAK SPACE}" * len(spaces[0]), piece)
            yield _text(unbroken, 7.5, MONO, backColor=HexColor(f"#{CODE_TINT}"))
    yield Spacer(0, 8)


def _flowables(block: Block, style: HouseStyle) -> list[Flowable]:
    match block:
        case Headline(text, level):
            size = 14 if level == 1 else 11
            headline = _text(text, size, BOLD, style.text_colour if level == 1 else INK, spaceBefore=size, spaceAfter=6)
            headline.outline = (legible(text), level - 1)  # type: ignore[attr-defined]
            return [headline]
        case Prose(text, is_alert=True):
            tint = HexColor(f"#{ALERT_TINT}")
            return [
                _text(text, backColor=tint, borderPadding=5, leftIndent=5, rightIndent=5, spaceBefore=9, spaceAfter=12)
            ]
        case Prose(text):
            return [_text(text, spaceAfter=6)]
        case Bullets(items):
            layout = {"leftIndent": 14, "bulletIndent": 3, "bulletFontName": font(REGULAR), "bulletText": "•"}
            return [*(_text(item, 9.5, REGULAR, INK, spaceAfter=3, **layout) for item in items), Spacer(0, 3)]
        case Verbatim(text):
            return list(_code(text))
    return _exhibit(block, style)


def _anchor(section: str) -> str:
    return f"section{section.partition('.')[0]}"


class _ContentsLine(Flowable):
    """A section's title and its page. The page is a form, which is filled in once the section has been set."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self._title, self._anchor = _text(title), _anchor(title)

    def wrap(self, width: float, height: float) -> tuple[float, float]:
        self.width, self.height = width, self._title.wrap(width, height)[1] + 2
        return self.width, self.height

    def draw(self) -> None:
        self._title.drawOn(self.canv, 0, 0)
        self.canv.linkRect("", self._anchor, (0, 0, self.width, self.height), relative=1)
        self.canv.translate(0, 3.5)
        self.canv.doForm(self._anchor)


def _front(report: Report) -> Iterator[Flowable]:
    if logo := report.style.logo:
        yield platypus.Image(io.BytesIO(logo), *report.style.logo_size(*LOGO_BOX), hAlign="LEFT")
        yield Spacer(0, 16)
    yield Spacer(0, COVER_GAP * report.has_cover)
    yield _text(report.title, 26 if report.has_cover else 21, BOLD, spaceAfter=2)
    yield platypus.HRFlowable("100%", 2, color=HexColor(f"#{report.style.colour}"), spaceBefore=4, spaceAfter=8)
    yield from (_text(line, 11, colour=MUTED, spaceAfter=6) for line in (report.preface, report.subtitle) if line)
    if report.has_cover:
        yield platypus.PageBreak()
    if contents := report.contents:
        yield _text("Contents", 11, BOLD, spaceBefore=8, spaceAfter=4)
        yield from map(_ContentsLine, contents)
        yield Spacer(0, 12)


def _story(report: Report, monitor: Monitor) -> list[Flowable]:
    story = list(_front(report))
    headlines: list[Flowable] = []  # which must stay with what follows them
    for block in report.numbered(monitor):
        flow = _flowables(block, report.style)
        if isinstance(block, Headline):
            headlines += flow
            continue
        if headlines and isinstance(flow[0], KeepTogether):
            flow[0] = KeepTogether([*headlines, *flow[0]._content])  # type: ignore[attr-defined]
        elif headlines:
            flow = [CondPageBreak(110), *headlines, *flow[isinstance(flow[0], CondPageBreak) :]]
        story, headlines = story + flow, []
    return story


class _Pages(platypus.SimpleDocTemplate):
    monitor: Monitor
    section_pages: dict[str, int]

    def _endBuild(self) -> None:  # noqa: N802 - reportlab's name
        self._doSave = 0
        super()._endBuild()  # type: ignore[misc]
        for key, page in self.section_pages.items():
            self.canv.beginForm(key)
            self.canv.setFont(font(REGULAR), 9.5)
            self.canv.drawRightString(TEXT_WIDTH, 0, str(page))
            self.canv.endForm()
        self.canv.save()

    def afterFlowable(self, flowable: Flowable) -> None:  # noqa: N802 - reportlab's name
        self.monitor.check()
        if outline := getattr(flowable, "outline", None):
            title, depth = outline
            key = str(id(flowable)) if depth else _anchor(title)
            self.canv.bookmarkHorizontalAbsolute(key, self.frame._y + 40)  # type: ignore[attr-defined]
            self.canv.addOutlineEntry(title, key, depth)
            if not depth:
                self.section_pages[key] = self.page


def write(report: Report, monitor: Monitor) -> bytes:
    def footer(canvas: Any, pages: Any) -> None:
        canvas.setFillColor(HexColor(f"#{MUTED}"))
        line = canvas.beginText(MARGIN, MARGIN / 2)
        for name, run in runs(textwrap.shorten(report.title, _LONGEST_FOOTER, placeholder="…"), REGULAR):
            line.setFont(name, 7.5)
            line.textOut(run)
        canvas.drawText(line)
        canvas.setFont(font(REGULAR), 7.5)
        canvas.drawRightString(PAGE_WIDTH - MARGIN, MARGIN / 2, str(pages.page))

    out = io.BytesIO()
    margins: dict[str, Any] = {f"{side}Margin": MARGIN - _FRAME_PADDING for side in ("left", "right", "top", "bottom")}
    pages = _Pages(
        out,
        pagesize=(PAGE_WIDTH, PAGE_HEIGHT),
        title=legible(report.title),
        author="",
        subject="",
        creator="Worthwhile",
        **margins,
    )
    pages.monitor, pages.section_pages, story = monitor, {}, _story(report, monitor)
    with drawing_lock:  # reportlab's fonts are shared between documents too
        pages.build(story, onFirstPage=(lambda *_: None) if report.has_cover else footer, onLaterPages=footer)
    return out.getvalue()
