"""Each writer's file is read back, with a library that did not write it where there is one."""

import base64
import io
import re
import zipfile
from html import unescape

import docx
import pytest
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from worthwhile.engine.messages import Message
from worthwhile.engine.output import fonts
from worthwhile.engine.output.drawing import figure_bytes
from worthwhile.engine.output.figure import Figure, Series
from worthwhile.engine.output.formats import page_layout, pdf_text
from worthwhile.engine.output.formats.latex import latex
from worthwhile.engine.output.report import Bullets, Headline, Prose, Report, Verbatim
from worthwhile.engine.output.saving import FORMATS, save_report
from worthwhile.engine.output.table import P_VALUE, PERCENT, TEXT, Heading, Table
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
    rows = CalamineWorkbook.from_path(path).get_sheet_by_index(1).to_python()
    assert rows[2:8] == [[heading.title for heading in TABLE.headings], *map(list, TABLE.rows)]
    assert DOUBT.cause in rows[-1][0]
    with zipfile.ZipFile(path) as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist() if "worksheets" in name)
        assert b'formatCode="0.0%"' in book.read("xl/styles.xml")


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
