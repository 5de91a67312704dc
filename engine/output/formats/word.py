"""A report as a Word document. Its look is all in named styles, which a firm's template can set."""

import io
import re
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Pt

from ...progress import Monitor
from ..drawing import figure_bytes
from ..figure import Figure
from ..house_style import LOGO_BOX, HouseStyle, opened_template
from ..report import Block, Bullets, Headline, Prose, Report, Verbatim, legible, notes_under
from ..table import Table
from .page_layout import (
    COVER_GAP,
    INDENT,
    MARGIN,
    PAGE_HEIGHT,
    PAGE_WIDTH,
    ROWS_KEPT_TOGETHER,
    TEXT_WIDTH,
    Part,
    parts_of,
)
from .word_styles import TABLE_STYLE, is_numbered, set_styles

_TABLE_SIZES = (9, 8, 7)  # as measured in a wide font; at the first, the table styles' own size stands
_NUMBERED_CAPTION = re.compile(r"(Table|Figure) (\d+)(\. .*)", re.DOTALL)
# In Word's settings, these come after the one that has it work out the fields.
_LATER_SETTINGS = "w:hdrShapeDefaults | w:footnotePr | w:endnotePr | w:compat"


def _mark(paragraph: Any, kind: str) -> None:
    paragraph.add_run()._r.append(OxmlElement("w:fldChar", {qn("w:fldCharType"): kind}))


def _add_field(paragraph: Any, instruction: str, shown: str) -> None:
    """Add a figure that Word keeps up to date, such as a page's number."""
    code = OxmlElement("w:instrText", {qn("xml:space"): "preserve"})
    code.text = f" {instruction} "
    _mark(paragraph, "begin")
    paragraph.add_run()._r.append(code)
    _mark(paragraph, "separate")
    paragraph.add_run(shown)
    _mark(paragraph, "end")


def _bookmark(number: object) -> str:
    return f"_Ref9000{number}"


class _Document:
    def __init__(self, house: HouseStyle) -> None:
        self._house = house
        self.file: Any = opened_template(house.template) if house.template else docx.Document()
        page = self.file.sections[0]
        if not (house.template and page.page_width and page.left_margin is not None and page.right_margin is not None):
            page.page_width, page.page_height = Pt(PAGE_WIDTH), Pt(PAGE_HEIGHT)
            page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Pt(MARGIN)
        self._width = page.page_width.pt - page.left_margin.pt - page.right_margin.pt
        self._styles = set_styles(self.file.styles, house, self._width)
        for mode in self.file.settings.element.xpath("//w:compatSetting[@w:name='compatibilityMode']"):
            mode.set(qn("w:val"), "15")

    def say(self, text: str, style: str = "Normal", *, keep_with_next: bool = False) -> Any:
        paragraph = self.file.add_paragraph(legible(text))
        paragraph._p.style = self._styles[style].style_id  # looking a style up by name is slow
        paragraph.paragraph_format.keep_with_next = keep_with_next or None
        return paragraph

    def add_picture(self, content: bytes, width: float, description: str, *, keep_with_next: bool) -> None:
        paragraph = self.say("", keep_with_next=keep_with_next)
        paragraph.paragraph_format.first_line_indent = Pt(0)
        picture = paragraph.add_run().add_picture(io.BytesIO(content), Pt(width))
        picture._inline.docPr.set("descr", legible(description))
        for side in "LR":  # or LibreOffice leaves a gap, and the picture runs into the margin
            picture._inline.set(f"dist{side}", "0")

    def add_footer(self, title: str, *, has_cover: bool) -> None:
        page = self.file.sections[0]
        if page.footer.is_linked_to_previous:  # the template has none
            page.different_first_page_header_footer |= has_cover and not self._house.template
            line = page.footer.paragraphs[0]
            line.style, line.alignment = self._styles["Footer"], WD_ALIGN_PARAGRAPH.RIGHT
            line.add_run(f"{legible(title)}  ·  ")
            _add_field(line, "PAGE", "1")

    def add_contents(self, titles: list[str]) -> None:
        """Only Word knows where its pages break, so it is asked to fill in their numbers.

        These are plain references to the headings: LibreOffice would leave the numbers of a TOC field empty.
        """
        self.say("Contents", "TOC Heading")
        for number, title in enumerate(titles, start=1):
            _add_field(self.say(f"{title}\t", "toc 1"), rf"PAGEREF {_bookmark(number)} \h", "")
        settings = self.file.settings.element
        if (later := settings.xpath(_LATER_SETTINGS)) and not settings.xpath("w:updateFields"):
            later[0].addprevious(OxmlElement("w:updateFields", {qn("w:val"): "true"}))

    def _add_section(self, title: str) -> None:
        number, _, words = title.partition(". ")
        heading = self.say(words if is_numbered(self._styles["Heading 1"]) else title, "Heading 1")._p
        if number.isdigit():
            key = {qn("w:id"): f"9000{number}"}
            heading.insert(1, OxmlElement("w:bookmarkStart", {**key, qn("w:name"): _bookmark(number)}))
            heading.append(OxmlElement("w:bookmarkEnd", key))

    def _add_caption(self, title: str) -> None:
        found = _NUMBERED_CAPTION.fullmatch(title)
        caption = self.say(f"{found[1]} " if found else title, "Caption", keep_with_next=True)
        if found:
            _add_field(caption, rf"SEQ {found[1]} \* ARABIC", found[2])
            caption.add_run(legible(found[3]))

    def _add_grid(self, part: Part, *, keep_whole: bool) -> None:
        grid = self.file.add_table(len(part.rows), len(part.widths), TABLE_STYLE)
        grid.autofit = False
        widths = [Pt(width * self._width / TEXT_WIDTH) for width in part.widths]
        styles = [self._styles["Table Text" if is_text else "Table Number"].style_id for is_text in part.is_text]
        for column, width in zip(grid.columns, widths, strict=True):
            column.width = width
        for k, (row, texts) in enumerate(zip(grid.rows, part.rows, strict=True)):
            row._tr.get_or_add_trPr().extend(map(OxmlElement, ("w:cantSplit", "w:tblHeader")[: 1 if k else 2]))
            for j, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
                cell.width, paragraph = widths[j], cell.paragraphs[0]
                paragraph.paragraph_format.left_indent = Pt(INDENT) if part.is_indented(j) else None
                paragraph._p.style = styles[j]
                paragraph.paragraph_format.keep_with_next = keep_whole or k < 2 or part.group_headings[k] or None
                run = paragraph.add_run(legible(text))
                run.bold = part.group_headings[k] or None
                if part.size < _TABLE_SIZES[0]:
                    run.font.size = Pt(part.size)

    def _add_exhibit(self, exhibit: Table | Figure) -> None:
        notes = notes_under(exhibit)
        self._add_caption(exhibit.title)
        if exhibit.lead:
            self.say(exhibit.lead, keep_with_next=True)
        if isinstance(exhibit, Figure):
            picture = figure_bytes(exhibit, "png", bare=True, colour=self._house.colour)
            self.add_picture(picture, min(self._width, TEXT_WIDTH), exhibit.title, keep_with_next=bool(notes))
        else:
            parts = parts_of(exhibit, _TABLE_SIZES)
            for part in parts:
                self._add_grid(part, keep_whole=len(exhibit.rows) <= ROWS_KEPT_TOGETHER)
                if part is not parts[-1] or not notes:  # or Word would join the table to the next
                    self.say("", "Table Note")
        for k, (note, warns) in enumerate(notes, start=1):  # a warning stays with its table
            self.say(note, "Table Warning" if warns else "Table Note", keep_with_next=k < len(notes))

    def add(self, block: Block) -> None:
        match block:
            case Headline(text, 1):
                self._add_section(text)
            case Headline(text):
                self.say(text, "Heading 2")
            case Prose(text, is_alert):
                self.say(text, "Alert" if is_alert else "Normal")
            case Bullets(items):
                bullet = "" if is_numbered(self._styles["List Bullet"]) else "•\t"
                for item in items:
                    self.say(bullet + item, "List Bullet")
            case Verbatim(text):
                self.say(text.rstrip(), "Code")
            case _:
                self._add_exhibit(block)


def write(report: Report, monitor: Monitor) -> bytes:
    document = _Document(report.style)
    about = document.file.core_properties
    about.title = legible(report.title)[:255]
    about.author = about.last_modified_by = about.comments = about.subject = about.keywords = ""
    about.created = about.modified = datetime.now(UTC)
    document.add_footer(report.title, has_cover=report.has_cover)
    if logo := report.style.logo:
        document.add_picture(logo, report.style.logo_size(*LOGO_BOX)[0], "Logo", keep_with_next=True)
    title = document.say(report.title, "Title")
    for line in filter(None, (report.preface, report.subtitle)):
        document.say(line, "Subtitle")
    if report.has_cover:
        title.paragraph_format.space_before = Pt(COVER_GAP)
    if contents := report.contents:
        document.add_contents(contents)
    front = len(document.file.paragraphs)
    for block in report.numbered(monitor):
        document.add(block)
    for first in document.file.paragraphs[front : front + report.has_cover]:
        first.paragraph_format.page_break_before = True
    out = io.BytesIO()
    document.file.save(out)
    return out.getvalue()
