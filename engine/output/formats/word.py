"""A report as a Word document. Its look is all in named styles, so that a house style can be laid over it."""

import io
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Pt, RGBColor

from ...progress import Monitor
from ..drawing import figure_bytes
from ..figure import Figure
from ..report import (
    ACCENT,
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

# Size, colour, whether bold, and the space before and after.
_STYLES = {
    "Normal": (10.5, INK, False, 0, 6),
    "Title": (24, INK, True, 0, 4),
    "Subtitle": (10.5, MUTED, False, 0, 10),
    "Heading 1": (15, ACCENT, True, 16, 6),
    "Heading 2": (12, INK, True, 12, 4),
    "Caption": (10, INK, True, 12, 4),
    "List Bullet": (10.5, INK, False, 0, 4),
    "Footer": (8.5, MUTED, False, 0, 0),
    "Alert": (10.5, INK, False, 6, 8),
    "Table Text": (9, INK, False, 1, 1),
    "Table Number": (9, INK, False, 1, 1),
    "Table Note": (8.5, MUTED, False, 3, 3),
    "Table Warning": (8.5, ALERT, False, 3, 3),
    "Code": (8, INK, False, 0, 6),
}
_TABLE_SIZES = (9, 8, 7)  # the first is the table styles' own
_RULE = '<w:{side} w:val="single" w:sz="{eighths}" w:space="0" w:color="' + INK + '"/>'
_TABLE_STYLE = f"""<w:style {nsdecls("w")} w:type="table" w:customStyle="1" w:styleId="Journal">
<w:name w:val="Journal"/>
<w:tblPr><w:tblBorders>{_RULE.format(side="top", eighths=8)}{_RULE.format(side="bottom", eighths=8)}</w:tblBorders>
<w:tblCellMar><w:left w:w="{20 * PADDING:.0f}" w:type="dxa"/><w:right w:w="{20 * PADDING:.0f}" w:type="dxa"/>
</w:tblCellMar></w:tblPr><w:tblStylePr w:type="firstRow"><w:rPr><w:b/></w:rPr><w:tcPr>
<w:tcBorders>{_RULE.format(side="bottom", eighths=4)}</w:tcBorders><w:vAlign w:val="bottom"/></w:tcPr></w:tblStylePr>
</w:style>"""


def _set_styles(styles: Any) -> None:
    for name, (size, colour, is_bold, before, after) in _STYLES.items():
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
        style = styles[name]
        for inherited in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:contextualSpacing"):
            inherited.getparent().remove(inherited)
        if tint := {"Alert": ALERT_TINT, "Code": CODE_TINT}.get(name):
            style.element.get_or_add_pPr().append(OxmlElement("w:shd", {qn("w:val"): "clear", qn("w:fill"): tint}))
        font, layout = style.font, style.paragraph_format
        font.name = "Consolas" if name == "Code" else "Calibri"
        font.size, font.color.rgb, font.bold = Pt(size), RGBColor.from_string(colour), is_bold or None
        layout.space_before, layout.space_after, layout.line_spacing = Pt(before), Pt(after), 1.05
    styles["Caption"].paragraph_format.keep_with_next = True
    styles["Table Number"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    styles.element.append(parse_xml(_TABLE_STYLE))


def _add_grid(document: Any, part: Part, *, keep_whole: bool) -> None:
    grid = document.add_table(len(part.rows), len(part.widths), "Journal")
    grid.autofit = False
    for column, width in zip(grid.columns, part.widths, strict=True):
        column.width = Pt(width)
    for k, (row, texts) in enumerate(zip(grid.rows, part.rows, strict=True)):
        row._tr.get_or_add_trPr().extend(map(OxmlElement, ("w:cantSplit", "w:tblHeader")[: 1 if k else 2]))
        for j, (cell, text, is_text) in enumerate(zip(row.cells, texts, part.is_text, strict=True)):
            cell.width, paragraph = Pt(part.widths[j]), cell.paragraphs[0]
            paragraph.paragraph_format.left_indent = Pt(INDENT) if part.is_indented(j) else None
            paragraph._p.style = "TableText" if is_text else "TableNumber"  # looking a style up by name is slow
            paragraph.paragraph_format.keep_with_next = keep_whole or k < 2 or None
            run = paragraph.add_run(legible(text))
            if part.size < _TABLE_SIZES[0]:
                run.font.size = Pt(part.size)


def _add_exhibit(document: Any, exhibit: Table | Figure) -> None:
    notes = notes_under(exhibit)
    document.add_paragraph(legible(exhibit.title), "Caption")
    if isinstance(exhibit, Figure):
        paragraph = document.add_paragraph()
        paragraph.paragraph_format.keep_with_next = bool(notes)
        picture = paragraph.add_run().add_picture(io.BytesIO(figure_bytes(exhibit, "png", bare=True)), Pt(TEXT_WIDTH))
        picture._inline.docPr.set("descr", legible(exhibit.title))
        for side in "LR":  # or LibreOffice leaves a gap, and the picture runs into the margin
            picture._inline.set(f"dist{side}", "0")
    else:
        if exhibit.lead:
            document.add_paragraph(legible(exhibit.lead)).paragraph_format.keep_with_next = True
        parts = parts_of(exhibit, _TABLE_SIZES)
        for part in parts:
            _add_grid(document, part, keep_whole=len(exhibit.rows) <= ROWS_KEPT_TOGETHER)
            if part is not parts[-1] or not notes:  # or Word would join the table to the next
                document.add_paragraph("", "Table Note")
    for k, (note, warns) in enumerate(notes, start=1):
        paragraph = document.add_paragraph(legible(note), "Table Warning" if warns else "Table Note")
        paragraph.paragraph_format.keep_with_next = k < len(notes) or None  # a warning stays with its table


def _add(document: Any, block: Block) -> None:
    match block:
        case Headline(text, level):
            document.add_heading(legible(text), level)
        case Prose(text, is_alert):
            document.add_paragraph(legible(text), "Alert" if is_alert else "Normal")
        case Bullets(items):
            for item in items:
                document.add_paragraph(legible(item), "List Bullet")
        case Verbatim(text):
            document.add_paragraph(legible(text.rstrip()), "Code")
        case _:
            _add_exhibit(document, block)


def write(report: Report, monitor: Monitor) -> bytes:
    document = docx.Document()
    _set_styles(document.styles)
    page, about = document.sections[0], document.core_properties
    page.page_width, page.page_height = Pt(PAGE_WIDTH), Pt(PAGE_HEIGHT)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Pt(MARGIN)
    about.title, about.author, about.comments = legible(report.title)[:255], "", ""
    about.created = about.modified = datetime.now(UTC)
    for mode in document.settings.element.xpath("//w:compatSetting[@w:name='compatibilityMode']"):
        mode.set(qn("w:val"), "15")
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    footer.add_run(f"{legible(report.title)}  ·  ")
    footer._p.append(parse_xml(f'<w:fldSimple {nsdecls("w")} w:instr="PAGE"><w:r><w:t>1</w:t></w:r></w:fldSimple>'))
    document.add_paragraph(legible(report.title), "Title")
    document.add_paragraph(legible(report.subtitle), "Subtitle")
    for block in report.numbered(monitor):
        _add(document, block)
    out = io.BytesIO()
    document.save(out)
    return out.getvalue()
