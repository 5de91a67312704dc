"""The named styles of a Word report. A template's own styles stand, and only those that it lacks are added."""

from typing import Any

from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT, WD_TAB_LEADER
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Pt, RGBColor

from ..house_style import HouseStyle
from ..report import ALERT, ALERT_TINT, CODE_TINT, INK, MUTED
from .page_layout import PADDING

TABLE_STYLE = "Journal"
# Size, colour (None: the firm's), whether bold, and the space before and after.
_WORDS_OWN = {
    "Normal": (11, INK, False, 0, 6),
    "Title": (28, INK, True, 0, 10),
    "Subtitle": (12, MUTED, False, 0, 6),
    "Heading 1": (15, None, True, 22, 6),
    "Heading 2": (12, INK, True, 12, 4),
    "Caption": (10.5, INK, True, 14, 4),
    "List Bullet": (11, INK, False, 0, 6),
    "Footer": (8.5, MUTED, False, 0, 0),
    "TOC Heading": (12, INK, True, 12, 4),
    "toc 1": (10.5, INK, False, 0, 2),
}
_ADDED = {
    "Alert": (11, INK, False, 6, 8),
    "Table Text": (9.5, INK, False, 2, 2),
    "Table Number": (9.5, INK, False, 2, 2),
    "Table Note": (8.5, MUTED, False, 3, 3),
    "Table Warning": (8.5, ALERT, False, 3, 3),
    "Code": (8, INK, False, 0, 6),
}
_RULE = '<w:{side} w:val="single" w:sz="{eighths}" w:space="0" w:color="' + INK + '"/>'
_TABLE_STYLE = f"""<w:style {nsdecls("w")} w:type="table" w:customStyle="1" w:styleId="{TABLE_STYLE}">
<w:name w:val="{TABLE_STYLE}"/>
<w:tblPr><w:tblBorders>{_RULE.format(side="top", eighths=8)}{_RULE.format(side="bottom", eighths=8)}</w:tblBorders>
<w:tblCellMar><w:left w:w="{20 * PADDING:.0f}" w:type="dxa"/><w:right w:w="{20 * PADDING:.0f}" w:type="dxa"/>
</w:tblCellMar></w:tblPr><w:tblStylePr w:type="firstRow"><w:rPr><w:b/></w:rPr><w:tcPr>
<w:tcBorders>{_RULE.format(side="bottom", eighths=4)}</w:tcBorders><w:vAlign w:val="bottom"/></w:tcPr></w:tblStylePr>
</w:style>"""


def set_styles(styles: Any, house: HouseStyle, text_width: float) -> dict[str, Any]:
    """Make every style that a report needs, and return them by name."""
    known = {(style.name or "").lower(): style for style in styles}
    found: dict[str, Any] = {}
    for name, (size, colour, is_bold, before, after) in (_WORDS_OWN | _ADDED).items():
        style = known.get(name.lower())
        if style is None or style.type != WD_STYLE_TYPE.PARAGRAPH:
            style = styles.add_style(
                name if style is None else f"{name} Text", WD_STYLE_TYPE.PARAGRAPH, name in _WORDS_OWN
            )
            style.base_style = found.get("Normal")
        elif house.template:
            found[name] = style
            continue
        found[name] = style
        for inherited in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:contextualSpacing"):
            inherited.getparent().remove(inherited)
        if tint := {"Alert": ALERT_TINT, "Code": CODE_TINT}.get(name):
            style.element.get_or_add_pPr().append(OxmlElement("w:shd", {qn("w:val"): "clear", qn("w:fill"): tint}))
        if name == "Title":
            rule = _RULE.format(side="bottom", eighths=16).replace(INK, house.colour).replace('space="0"', 'space="6"')
            style.element.get_or_add_pPr().insert(0, parse_xml(f"<w:pBdr {nsdecls('w')}>{rule}</w:pBdr>"))
        font, layout = style.font, style.paragraph_format
        font.name = "Consolas" if name == "Code" else None if house.template else "Calibri"
        font.size, font.bold = Pt(size), is_bold or None
        font.color.rgb = RGBColor.from_string(colour or house.text_colour)
        layout.space_before, layout.space_after, layout.line_spacing = Pt(before), Pt(after), 1.05
        _set_layout(name, style, text_width)
    if TABLE_STYLE.lower() not in known:
        styles.element.append(parse_xml(_TABLE_STYLE))
    return found


def _set_layout(name: str, style: Any, text_width: float) -> None:
    layout = style.paragraph_format
    match name.split():
        case ["Heading", level] if not style.element.xpath("w:pPr/w:outlineLvl"):
            layout.keep_with_next = True
            style.element.pPr.append(OxmlElement("w:outlineLvl", {qn("w:val"): str(int(level) - 1)}))
        case ["Table", kind]:
            layout.alignment = WD_ALIGN_PARAGRAPH.RIGHT if kind == "Number" else WD_ALIGN_PARAGRAPH.LEFT
            layout.first_line_indent = Pt(0)
        case ["toc", _]:
            layout.tab_stops.add_tab_stop(Pt(text_width), WD_TAB_ALIGNMENT.RIGHT, WD_TAB_LEADER.DOTS)
        case ["List", _] if not is_numbered(style):
            layout.left_indent, layout.first_line_indent = Pt(18), Pt(-18)


def is_numbered(style: Any) -> bool:
    """Whether Word itself puts a number or a bullet before the paragraphs of a style."""
    return bool(style.element.xpath("w:pPr/w:numPr/w:numId[@w:val != '0']"))
