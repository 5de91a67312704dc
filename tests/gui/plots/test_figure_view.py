import math

import pytest

from worthwhile.engine.output.drawing import figure_bytes
from worthwhile.engine.output.figure import Figure, Series
from worthwhile.gui.plots.figure_view import FigureView

NAN, INF = math.nan, math.inf
UNPLACEABLE = [
    ([NAN, NAN], [1, 2]),
    ([1, 2], [NAN, NAN]),
    ([1, NAN], [NAN, 2]),
    ([1, NAN], [1, 2]),
    ([1, INF], [-INF, 1]),
    ([0, -1], [1, 2]),
    ([-1e308, 1e308], [1e308, -1e308]),
    ([], []),
]


def figure_of(kind, x, y, *, log_x=False):
    spans = {"low": [NAN, -INF][: len(x)], "high": [1, NAN][: len(x)]} if kind in ("points", "row_bars") else {}
    series = Series(kind=kind, x=[*x, 3] if kind in ("bars", "steps") else x, y=y, **spans)
    return Figure(title="A", x_label="x", y_label="y", series=[series], x_marks=x, log_x=log_x)


KINDS = [*((kind, False) for kind in ("line", "points", "row_bars", "bars", "steps")), ("line", True), ("points", True)]


@pytest.mark.parametrize(("kind", "log_x"), KINDS)
def test_numbers_that_have_no_place_do_not_bring_a_plot_down(qtbot, kind, log_x):
    qtbot.addWidget(view := FigureView(figure_of(kind, [1, 2], [1, 2], log_x=log_x)))
    view.show()
    for x, y in UNPLACEABLE:
        view.show_figure(figure_of(kind, x, y, log_x=log_x))
        assert not view.grab().isNull()
        assert all(math.isfinite(end) for ends in view.canvas.viewRange() for end in ends)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "log_x"), KINDS)
def test_nor_its_export(kind, log_x):
    for x, y in UNPLACEABLE:
        assert b"<svg" in figure_bytes(figure_of(kind, x, y, log_x=log_x), "svg")


def test_the_other_numbers_keep_their_places():
    points = Series(kind="points", x=[1, NAN, 3], y=[0, -1, -2], low=[0, 1, NAN], high=[INF, 2, NAN])
    line = Series(kind="line", x=[1, 2, 3], y=[4, INF, 6])
    steps = Series(kind="steps", x=[0, 1, 2, INF], y=[3, 2, 1])
    points, line, steps = Figure(title="A", x_label="", y_label="", series=[points, line, steps]).drawable.series
    assert (steps.x, steps.y) == ([0, 1, 2], [3, 2])
    assert (points.x, points.y, points.low, points.high) == ([1, 3], [0, -2], [0, 3], [INF, 3])
    assert (line.x[::2], line.y[::2]) == ([1, 3], [4, 6])
    assert math.isnan(line.y[1])
