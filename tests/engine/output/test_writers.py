"""Each writer's file is read back, with a library that did not write it where there is one."""

import base64
import io
import re
import zipfile
from dataclasses import replace
from html import unescape

import docx
import pptx
import pytest
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from worthwhile.engine.messages import InputError, Message
from worthwhile.engine.output import fonts
from worthwhile.engine.output.drawing import figure_bytes
from worthwhile.engine.output.figure import Figure, Series
from worthwhile.engine.output.formats import page_layout, pdf_text
from worthwhile.engine.output.formats.latex import latex
from worthwhile.engine.output.house_style import HouseStyle, as_colour, as_logo, as_template
from worthwhile.engine.output.report import Bullets, Headline, Prose, Report, Verbatim
from worthwhile.engine.output.saving import FORMATS, save_report
from worthwhile.engine.output.table import P_VALUE, PERCENT, TEXT, Heading, Table, interval_row, with_unit
from worthwhile.engine.progress import Cancelled, Monitor

LABELS = ("=1+1", "<b>x</b>", "cost ($)", "Zürich 東京", "$a$ & b")
DOUBT = Message(level="warning", code="at-bound", cause="A doubt that must travel.")
TABLE = Table(
    title="It's [odd]: a/b",
    headings=(Heading("=2+2", TEXT), Heading("Estimate"), Heading("Share", PERCENT), Heading("p", P_VALUE)),
    rows=[(label, -1.23456789, 0.256, 1e-7) for label in LABELS],
    warnings=(DOUBT,),
)
POINTS = Series(kind="points", x=range(5), y=range(0, -5, -1), low=range(5), high=range(1, 6))
FIGURE = Figure(title="Plot", x_label="", y_label="", series=[POINTS], y_names=LABELS)
LOSS = Series(kind="row_bars", x=[-1.5], y=[0], low=[-2], high=[-1], style=with_unit(",.2f", "£", ""))
MONEY = Figure(title="Worth", x_label="", y_label="", series=[LOSS], y_names=["a"], lead="It is a loss.")
LOGO = as_logo(figure_bytes(MONEY, "png"))
REPORT = Report(
    title=LABELS[3],
    blocks=[Headline(LABELS[1]), Prose("bell \x07"), Bullets(LABELS), Verbatim("\n".join(LABELS)), TABLE, FIGURE],
)


def saved(folder, ending, report=REPORT):
    save_report(report, folder / f"report{ending}", Monitor())
    return folder / f"report{ending}"


def test_word_has_real_tables_in_named_styles_and_labels_as_typed(tmp_path):
    document = docx.Document(saved(tmp_path, ".docx"))
    (grid,) = document.tables
    assert [[cell.text for cell in row.cells] for row in grid.rows[1:]] == TABLE.shown()
    assert [bool(row._tr.xpath("w:trPr/w:tblHeader")) for row in grid.rows[:2]] == [True, False]
    assert (grid.style.name, grid.cell(1, 1).paragraphs[0].style.name) == ("Journal", "Table Number")
    styled = [(paragraph.style.name, paragraph.text) for paragraph in document.paragraphs]
    assert [text for style, text in styled if style == "List Bullet"] == list(LABELS)
    assert {("Heading 1", "1. <b>x</b>"), ("Table Warning", f"Warning: {DOUBT.cause}")} < set(styled)
    assert len(document.inline_shapes) == 1


def test_excel_has_every_digit_with_a_format_and_no_formula(tmp_path):
    path = saved(tmp_path, ".xlsx")
    rows = [row[:4] for row in CalamineWorkbook.from_path(path).get_sheet_by_index(1).to_python()]
    first = rows.index([heading.title for heading in TABLE.headings]) + 1
    assert rows[first : first + 5] == list(map(list, TABLE.rows))
    assert DOUBT.cause in rows[first + 5][0]
    with zipfile.ZipFile(path) as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist() if "worksheets" in name)
        assert b'formatCode="0.0%"' in book.read("xl/styles.xml")


def test_excel_has_contents_a_sheet_for_each_section_and_room_for_every_line(tmp_path):
    blocks = [Headline("One"), Prose("word " * 200), TABLE, TABLE, Headline("Two"), MONEY]
    path = saved(tmp_path, ".xlsx", Report(title="Title", blocks=blocks))
    book = CalamineWorkbook.from_path(path)
    assert book.sheet_names == ["Contents", "One", "Two"]
    assert [row[0] for row in book.get_sheet_by_index(0).to_python()][-2:] == ["2. Two", "Figure 1. Worth"]
    assert [-1.5, -2, -1] in [row[1:4] for row in book.get_sheet_by_name("Two").to_python()]
    with zipfile.ZipFile(path) as parts:
        assert float(re.search(rb'<row r="3"[^>]* ht="([\d.]+)"', parts.read("xl/worksheets/sheet2.xml"))[1]) >= 150
        assert parts.read("xl/worksheets/sheet1.xml").count(b"<hyperlink ") == 5
        assert "&quot;£&quot;0.00" in parts.read("xl/styles.xml").decode()


def test_slides_have_a_finding_each_and_charts_whose_labels_stay_text(tmp_path):
    long = replace(TABLE, rows=[(f"row {k}", k, 0.5, 0.5) for k in range(40)])
    report = replace(REPORT, blocks=[*REPORT.blocks, MONEY, long])
    slides = list(pptx.Presentation(saved(tmp_path, ".pptx", report)).slides)
    charts = {slide.shapes.title.text: shape.chart for slide in slides for shape in slide.shapes if shape.has_chart}
    assert list(charts) == ["Plot", "It is a loss"]
    assert list(charts["Plot"].plots[0].categories) == list(LABELS)
    assert charts["It is a loss"].plots[0].series[0].values == (-1.5,)
    with zipfile.ZipFile(io.BytesIO(charts["Plot"].part.chart_workbook.xlsx_part.blob)) as book:
        assert b"<f>" not in book.read("xl/worksheets/sheet1.xml")
    assert any(
        slide.has_notes_slide and "−£2.00 to −£1.00" in slide.notes_slide.notes_text_frame.text for slide in slides
    )
    tabled = [(slide, shape) for slide in slides for shape in slide.shapes if shape.has_table]
    firsts = [row.cells[0].text for _, shape in tabled for row in list(shape.table.rows)[1:]]
    assert firsts == [*LABELS, *(row[0] for row in long.rows)]
    for slide, shape in tabled:
        (warning,) = (one for one in slide.shapes if one.has_text_frame and DOUBT.cause in one.text_frame.text)
        assert shape.top + shape.height <= warning.top


def test_the_contents_of_a_pdf_give_each_sections_page(tmp_path):
    blocks = [Headline("First"), *[Prose("word " * 400)] * 4, Headline("Second"), Prose("The end")]
    pages = PdfReader(saved(tmp_path, ".pdf", Report(title="T", blocks=blocks, has_contents=True))).pages
    assert "2. Second" in pages[-1].extract_text()
    assert re.search(rf"2\. Second\s+{len(pages)}\b", pages[0].extract_text())


def test_word_numbers_its_captions_and_contents_by_fields(tmp_path):
    document = docx.Document(saved(tmp_path, ".docx", replace(REPORT, has_contents=True)))
    fields = [code.text.split()[:2] for code in document.element.xpath("//w:instrText")]
    (bookmark,) = document.element.xpath("//w:bookmarkStart/@w:name")
    assert fields == [["PAGEREF", bookmark], ["SEQ", "Table"], ["SEQ", "Figure"]]
    assert [one.text for one in document.paragraphs if one.style.name == "Caption"][1] == "Figure 1. Plot"


def test_word_takes_a_templates_look_and_none_of_its_text(tmp_path):
    firm, file = docx.Document(), io.BytesIO()
    firm.styles["Heading 1"].font.name = "Garamond"
    firm.styles["Caption"].delete()
    firm.sections[0].header.paragraphs[0].text = "The firm"
    firm.add_paragraph("Last year's secrets")
    firm.add_picture(io.BytesIO(LOGO))
    firm.add_section().left_margin = docx.shared.Pt(150)
    firm.save(file)
    path = saved(tmp_path, ".docx", replace(REPORT, style=HouseStyle(template=as_template(file.getvalue()))))
    document = docx.Document(path)
    (page,) = document.sections
    assert (document.styles["Heading 1"].font.name, page.header.paragraphs[0].text) == ("Garamond", "The firm")
    assert {"Caption", "Heading 1"} < {paragraph.style.name for paragraph in document.paragraphs}
    assert (
        sum(column.width for column in document.tables[0].columns)
        <= page.page_width - page.left_margin - page.right_margin + 2000
    )
    with zipfile.ZipFile(path) as parts:
        assert not any(b"secrets" in parts.read(name) or parts.read(name) == LOGO for name in parts.namelist())


@pytest.mark.parametrize("ending", FORMATS)
def test_every_format_has_the_firms_logo_and_colour(tmp_path, ending):
    report = Report(title="T", blocks=[Headline("A"), Prose("b")], style=HouseStyle(colour="a3195b", logo=LOGO))
    path = saved(tmp_path, ending, report)
    if ending == ".pdf":
        (page,) = PdfReader(path).pages
        assert (len(page.images), b".639216 .098039 .356863" in page.get_contents().get_data()) == (1, True)
    elif ending == ".html":
        assert all(part in path.read_bytes() for part in (base64.b64encode(LOGO), b"#a3195b"))
    else:
        with zipfile.ZipFile(path) as parts:
            contents = [parts.read(name) for name in parts.namelist()]
        assert LOGO in contents
        assert any(b"a3195b" in content.lower() for content in contents)


@pytest.mark.parametrize(
    ("check", "given"), [(as_logo, b"words"), (as_logo, LOGO[:60]), (as_template, LOGO), (as_colour, "red")]
)
def test_a_look_that_cannot_be_used_is_refused_with_a_remedy(check, given):
    with pytest.raises(InputError) as refusal:
        check(given)
    assert refusal.value.message.remedy


def test_a_pale_colour_is_darkened_for_text():
    assert HouseStyle(colour="ffff00").text_colour < "808000"
    assert HouseStyle(colour="a3195b").text_colour == "a3195b"


def test_the_pdf_keeps_labels_as_typed(tmp_path):
    text = "".join(page.extract_text() for page in PdfReader(saved(tmp_path, ".pdf")).pages)
    assert [label for label in LABELS if text.count(label) < 3] == []
    assert DOUBT.cause in text


def test_a_table_that_just_overruns_a_page_of_the_pdf_has_one_heading_on_each(tmp_path):
    for count in range(40, 48):
        table = Table(title="Long", headings=(Heading("Heading", TEXT),), rows=[("row",)] * count)
        pages = PdfReader(saved(tmp_path, ".pdf", Report(title="", blocks=[Prose("word " * 60), table]))).pages
        assert {page.extract_text().count("Heading") for page in pages} <= {0, 1}


def test_the_pdf_leaves_to_its_reader_the_fonts_that_this_computer_lacks(tmp_path, monkeypatch):
    monkeypatch.setattr(fonts, "_installed", list)
    monkeypatch.setattr(pdf_text, "_font_for", pdf_text._font_for.__wrapped__)
    assert save_report(Report(title="東京", blocks=[TABLE]), tmp_path / "text.pdf", Monitor()) == []
    assert "Zürich 東京" in PdfReader(tmp_path / "text.pdf").pages[0].extract_text()
    (remark,) = save_report(REPORT, tmp_path / "plot.pdf", Monitor())
    assert (remark.code, "'東' and '京'" in remark.cause) == ("missing-font", True)


def test_html_is_one_file_with_labels_as_typed_in_its_plots_too(tmp_path):
    page = saved(tmp_path, ".html").read_text("utf-8")
    assert "<b>" not in page
    (source,) = re.findall(r'(?:src|href)="([^"]*)"', page)
    picture = base64.b64decode(source.removeprefix("data:image/svg+xml;base64,")).decode()
    for text in (page, picture):
        assert [label for label in LABELS if f">{label}<" not in unescape(text)] == []


def test_a_saved_plot_keeps_its_labels():
    text = PdfReader(io.BytesIO(figure_bytes(FIGURE, "pdf"))).pages[0].extract_text()
    assert all(label in text for label in ("=1+1", "<b>x</b>", "cost ($)", "$a$ & b", "Zürich"))


def test_every_kind_of_series_is_named_in_the_key():
    series = [Series(kind=kind, x=[0, 1], y=[1, 2], label=f"the {kind}") for kind in ("points", "line")]
    series += [Series(kind=kind, x=[0, 1], y=[1], label=f"the {kind}") for kind in ("bars", "steps")]
    picture = figure_bytes(Figure(title="", x_label="", y_label="", series=series), "svg").decode()
    assert all(one.label in picture for one in series)


def test_a_wide_table_is_cut_into_parts_that_fit_and_lose_nothing():
    headings = [heading for k in range(14) for heading in (Heading(f"model-{k}"), Heading("t", ".1f"))]
    table = Table(title="Wide", headings=(Heading("Name", TEXT), *headings), rows=[("x" * 300, *range(1, 29))])
    parts = page_layout.parts_of(table)
    assert all(sum(part.widths) < page_layout.TEXT_WIDTH + 1e-6 and part.rows[0][-1] == "t" for part in parts)
    assert [cell for part in parts for cell in part.rows[1][1:]] == table.shown()[0][1:]
    assert {part.rows[1][0] for part in parts} == {"x" * 300}


@pytest.mark.parametrize("ending", FORMATS)
def test_a_stopped_export_leaves_the_old_file(tmp_path, ending):
    path, monitor = tmp_path / f"report{ending}", Monitor(lambda _: monitor.cancel())
    path.write_text("old")
    with pytest.raises(Cancelled):
        save_report(REPORT, path, monitor)
    assert path.read_text() == "old"


def test_latex_escapes_what_it_would_act_on():
    table = Table(title="a_b", headings=TABLE.headings[:3], rows=[(r"[\x] {$} & <b>", -1.5, 0.25)], warnings=(DOUBT,))
    text = latex(table)
    assert r"{[}\textbackslash{}x{]} \{\$\} \& \textless{}b\textgreater{} & $-$1.50 & 25.0\% \\" in text
    assert all(part in text for part in (r"\caption{a\_b}", "{lrr}", DOUBT.cause))


@pytest.mark.parametrize("count", [9, 11])
def test_a_slide_does_not_part_a_figure_from_its_interval(tmp_path, count):
    rows = [row for k in range(count) for row in ((f"item {k}", k), interval_row([(k - 1, k + 1)], ".0f"))]
    table = Table(title="Long", headings=(Heading("Item", TEXT), Heading("Score")), rows=rows)
    save_report(Report(title="Title", blocks=[table]), tmp_path / "r.pptx", Monitor())
    shapes = (shape for slide in pptx.Presentation(tmp_path / "r.pptx").slides for shape in slide.shapes)
    lengths = [len(shape.table.rows) - 1 for shape in shapes if shape.has_table]
    assert (sum(lengths), [length % 2 for length in lengths]) == (2 * count, [0, 0])
