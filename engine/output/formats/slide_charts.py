"""A `Figure` as a PowerPoint chart, whose data and look can be edited there."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from matplotlib.ticker import MaxNLocator
from pptx.chart.data import CategoryChartData, XyChartData
from pptx.chart.xlsx import CategoryWorkbookWriter, XyWorkbookWriter
from pptx.dml.color import RGBColor
from pptx.enum.chart import XL_CHART_TYPE, XL_LABEL_POSITION, XL_LEGEND_POSITION, XL_TICK_LABEL_POSITION, XL_TICK_MARK
from pptx.enum.dml import MSO_LINE_DASH_STYLE, MSO_THEME_COLOR
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Pt

from ..figure import COLOURS, Figure, Series
from ..report import legible
from ..table import Styled, shown
from .spreadsheet import number_format

Box = Sequence[int]  # left, top, width and height


class _TextStaysText:
    """In the workbook behind a chart, python-pptx would let a label such as "=1+1" become a formula."""

    def _populate_worksheet(self, workbook: Any, worksheet: Any) -> None:
        worksheet.strings_to_formulas = worksheet.strings_to_urls = False
        worksheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
        super()._populate_worksheet(workbook, worksheet)  # type: ignore[misc]


class _Categories(CategoryChartData):  # type: ignore[misc]
    class _Writer(_TextStaysText, CategoryWorkbookWriter):  # type: ignore[misc]
        pass

    @property
    def _workbook_writer(self) -> Any:
        return self._Writer(self)


class _Pairs(XyChartData):  # type: ignore[misc]
    class _Writer(_TextStaysText, XyWorkbookWriter):  # type: ignore[misc]
        pass

    @property
    def _workbook_writer(self) -> Any:
        return self._Writer(self)


def _paint(fill: Any, figure: Figure, series: Series) -> None:
    fill.solid()
    if figure.has_one_colour:
        fill.fore_color.theme_color = MSO_THEME_COLOR.ACCENT_1
    else:
        fill.fore_color.rgb = RGBColor.from_string(COLOURS[series.colour % len(COLOURS)][1:])


def _add_error_bars(drawn: Any, series: Series, count: int) -> None:
    gaps = {"plus": [0.0] * count, "minus": [0.0] * count}
    for x, y, (low, high) in zip(series.x, series.y, series.visible_spans(), strict=True):
        gaps["plus"][-round(y)], gaps["minus"][-round(y)] = high - x, x - low
    sides = "".join(
        f'<c:{side}><c:numLit><c:ptCount val="{count}"/>'
        + "".join(f'<c:pt idx="{k}"><c:v>{gap}</c:v></c:pt>' for k, gap in enumerate(own))
        + f"</c:numLit></c:{side}>"
        for side, own in gaps.items()
    )
    kind = '<c:errBarType val="both"/><c:errValType val="cust"/><c:noEndCap val="0"/>'
    drawn._element.cat.addprevious(parse_xml(f"<c:errBars {nsdecls('c')}>{kind}{sides}</c:errBars>"))


def _bar_chart(shapes: Any, figure: Figure, box: Box) -> Any:
    """A bar has either its figure or its interval at its end, since PowerPoint would draw one over the other."""
    data, count = _Categories(), len(figure.y_names)
    data.categories = [legible(name) for name in figure.y_names]
    for series in figure.series:
        at = {-round(y): float(x) for x, y in zip(series.x, series.y, strict=True)}
        data.add_series(legible(series.label or figure.x_label or figure.title), [at.get(k) for k in range(count)])
    chart = shapes.add_chart(XL_CHART_TYPE.BAR_CLUSTERED, *box, data).chart
    plot, rows = chart.plots[0], [round(y) for series in figure.series for y in series.y]
    plot.gap_width, plot.overlap, plot.vary_by_categories = 45, 100 * (len(set(rows)) == len(rows)), False
    for series, drawn in zip(figure.series, plot.series, strict=True):
        _paint(drawn.format.fill, figure, series)
        drawn.invert_if_negative = False
        if series.style:
            labels, largest = drawn.data_labels, Styled(max(map(abs, series.x)), series.style)
            labels.number_format, labels.number_format_is_linked = number_format(largest, shown(largest)), False
            labels.show_value, labels.position = True, XL_LABEL_POSITION.OUTSIDE_END
        elif series.low:
            _add_error_bars(drawn, series, count)
    chart.category_axis.reverse_order = True
    chart.category_axis.major_tick_mark = XL_TICK_MARK.NONE
    chart.category_axis.tick_label_position = XL_TICK_LABEL_POSITION.LOW
    chart.value_axis.visible = not all(series.style for series in figure.series)
    chart.value_axis.tick_label_position = XL_TICK_LABEL_POSITION.HIGH  # which is at the foot, as the rows run down
    if ends := [
        end
        for one in figure.series
        if not one.style
        for span in one.visible_spans()
        for end in span
        if math.isfinite(end)
    ]:
        ticks = MaxNLocator().tick_values(min(0, *ends), max(0, *ends))  # or the axis may cut the intervals short
        chart.value_axis.minimum_scale, chart.value_axis.maximum_scale = float(ticks[0]), float(ticks[-1])
    _name_axis(chart.value_axis, figure.x_label * chart.value_axis.visible)
    return chart


def _line_chart(shapes: Any, figure: Figure, box: Box) -> Any:
    data, heights = _Pairs(), [0.0, *(y for series in figure.series for y in series.y if math.isfinite(y))]
    marks = (Series(kind="dashed", x=[x, x], y=[min(heights), max(heights)]) for x in figure.x_marks)
    lines = [*figure.series, *marks]
    for series in lines:
        points = list(zip(series.x, series.y, strict=False))
        if series.kind in ("bars", "steps"):
            points = [(x, y) for edges, y in zip(pairwise(series.x), series.y, strict=True) for x in edges]
        line = data.add_series(legible(series.label or figure.y_label))
        for x, y in points:
            if math.isfinite(x) and math.isfinite(y):
                line.add_data_point(float(x), float(y))
    chart = shapes.add_chart(XL_CHART_TYPE.XY_SCATTER_LINES_NO_MARKERS, *box, data).chart
    for series, drawn in zip(lines, chart.plots[0].series, strict=True):
        _paint(drawn.format.line.fill, figure, series)
        drawn.format.line.width = Pt(1.25 if series.kind == "dashed" else 2.5)
        drawn.format.line.dash_style = MSO_LINE_DASH_STYLE.DASH if series.kind == "dashed" else None
    _name_axis(chart.category_axis, figure.x_label)
    _name_axis(chart.value_axis, figure.y_label)
    return chart


def _name_axis(axis: Any, title: str) -> None:
    axis.has_major_gridlines = False
    if title:
        axis.axis_title.text_frame.text = legible(title)
        font = axis.axis_title.text_frame.paragraphs[0].runs[0].font
        font.size, font.bold = Pt(13), False


def add_chart(shapes: Any, figure: Figure, box: Box) -> bool:
    """Return whether PowerPoint has a chart for the figure. Any other, such as a diagram, needs a picture."""
    figure = figure.drawable
    kinds = {series.kind for series in figure.series}
    if figure.y_names and kinds and kinds <= {"points", "row_bars"}:
        chart = _bar_chart(shapes, figure, box)
    elif kinds and kinds <= {"line", "dashed", "bars", "steps"} and not (figure.x_names or figure.log_x):
        chart = _line_chart(shapes, figure, box)
    else:
        return False
    chart.font.size = Pt(16 if len(figure.y_names) <= 8 else 13 if len(figure.y_names) <= 16 else 10)
    chart.has_title, chart.has_legend = False, any(series.label for series in figure.series)
    if chart.has_legend:
        chart.legend.position, chart.legend.include_in_layout = XL_LEGEND_POSITION.BOTTOM, False
    return True
