"""A market as a workbook for a client: lists for the levels, live formulas and a chart, with no macros.

The formulas are the market's own graph, so the workbook gives whatever the model's family gives.
"""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name, xl_range_abs, xl_rowcol_to_cell

from ....arrays import Floats
from ....formula.graph import Node, constant, parameter, substitute
from ....messages import InputError, Message
from ....model.families import family_of
from ....model.spec.model import Market
from ....output.figure import COLOURS
from ....output.house_style import ACCENT
from ....output.report import ALERT, MUTED, legible
from ....output.table import serious
from ....progress import Monitor, Progress
from .attributes import ProductAttribute
from .cell_formulas import CellFormulas, cell_number
from .people import DRAWS, PeopleSheet
from .products import Product
from .simulator import MarketSimulator

MAX_CELLS, MAX_COLUMNS = 1_500_000, 16_000
_FEWER_DRAWS, _NEAR = (DRAWS // 4, DRAWS // 2), 0.001  # fewer draws will do if they move no share by more
_HEAD, _SHARE, _OFFER, _FIRST_ATTRIBUTE = 3, 4, 5, 6  # rows of the first sheet
_ON_OFFER = ("Yes", "No")


class _Simulator:
    """Users' text goes through `write_string` alone, into cells that are formatted as text, and into no formula."""

    def __init__(self, simulator: MarketSimulator, name: str, markets: Mapping[str, Market], monitor: Monitor) -> None:
        self._simulator, self._monitor = simulator, monitor
        self._result = simulator.result(name, markets, monitor)
        self._market, (values, *_) = simulator.bind(name, markets, monitor)
        self._names, products = self._market.names, self._market.products
        self._attributes = [one for one in simulator.catalogue.attributes if any(one in p.levels for p in products)]
        self._levels = {
            p.name: {one: parameter(f"`level {k} {j}") for j, one in enumerate(p.levels)}
            for k, p in enumerate(products)
        }
        self._offered = {one: parameter(f"`offered {k}") for k, one in enumerate(self._names)}
        self._now = {
            self._levels[p.name][one].value: one.as_number(level) for p in products for one, level in p.levels.items()
        }
        self._now |= {node.value: 1.0 for node in self._offered.values()}
        can_leave = family_of(simulator.catalogue.model).alternatives is None
        shares = simulator.formulas(self._market, self._levels, self._offered if can_leave else None)
        self._can_leave = can_leave
        self._shares = substitute(shares, {parameter(key): constant(value) for key, value in values.items()})
        self._cells = CellFormulas(self._shares, [parameter(key) for key in self._now])
        self._people = self._fewest_rows()
        self._addresses: dict[Node, str] = {}
        self._checks: list[str] = []  # the cells that are 0 where an entry is no level, or no number
        self._looks: dict[str, Any] = {}
        self._out = io.BytesIO()
        self._file = xlsxwriter.Workbook(self._out, {"in_memory": True})
        self._front, self._lists, self._workings, self._rows = map(
            self._file.add_worksheet, ("Simulator", "Lists", "Workings", "People")
        )

    def _fewest_rows(self) -> PeopleSheet:
        def shares(people: PeopleSheet) -> Floats:
            return np.asarray(people.means(self._shares, self._now, self._monitor)[0])

        people = self._simulator.sheet(self._shares)
        fewer = (self._simulator.sheet(self._shares, draws) for draws in _FEWER_DRAWS)
        people = next((one for one in fewer if np.abs(shares(one) - shares(people)).max() < _NEAR), people)
        columns = len(people.weights) + len(self._cells.figures) + len(self._cells.by_row)
        if columns * len(people) > MAX_CELLS or columns > MAX_COLUMNS:
            cause = f"This simulator would need {len(people):,} rows of {columns:,} cells, which is too many."
            remedy = (
                "Use fewer products or a simpler model, or make products of the alternatives that stay as they are."
            )
            raise InputError("too-large", cause, remedy=remedy)
        return people

    def _look(self, **look: Any) -> Any:
        if (key := repr(look)) not in self._looks:
            self._looks[key] = self._file.add_format({"valign": "vcenter", **look})
        return self._looks[key]

    def _text(self, sheet: Any, row: int, column: int, text: str, **look: Any) -> None:
        sheet.write_string(row, column, legible(text), self._look(num_format="@" * (len(text) < 255), **look))

    def _list(self, column: int, title: str, entries: Sequence[str]) -> str:
        """Write a list to pick from, and return its range."""
        if len(set(map(legible, entries))) < len(entries):
            cause = f"Two levels of '{title}' have the same label, so a list cannot tell them apart."
            raise InputError("bad-value", cause, remedy="Give each its own label, on the Data page.")
        self._text(self._lists, 0, column, title, bold=True, bottom=1)
        for row, entry in enumerate(entries, start=1):
            self._text(self._lists, row, column, entry)
        self._lists.set_column(column, column, 24)
        return "Lists!" + str(xl_range_abs(1, column, len(entries), column))

    def _working(self, node: Node | None, words: str, formula: str, value: float) -> str:
        row = (self._workings.dim_rowmax or 0) + 1
        self._text(self._workings, row, 0, words)
        self._workings.write_formula(row, 1, formula, None, cell_number(value))
        address = f"Workings!$B${row + 1}"
        self._addresses |= {node: address} if node else {}
        return address

    def _entry(self, row: int, column: int, node: Node, words: str, source: str | None, shown: str | float) -> None:
        """Write a cell that the client may change, and the working that reads it."""
        cell, now = "Simulator!" + xl_rowcol_to_cell(row, column, True, True), self._now[node.value]
        look = {"bg_color": "#FFF9E5", "border": 1, "border_color": "#D0D0D0", "align": "center", "text_wrap": True}
        if source is None:
            self._front.write_number(row, column, shown, self._look(**look))
            self._checks.append(self._working(None, f"{words}: is a number", f"=IF(ISNUMBER({cell}),1,0)", 1))
            self._working(node, words, f"=N({cell})", now)
            return
        self._text(self._front, row, column, str(shown), **look)
        self._front.data_validation(row, column, row, column, {"validate": "list", "source": f"={source}"})
        # EXACT, since MATCH would take a * or a ? in a label for a wildcard.
        is_flag = node in self._offered.values()
        position = 1 if is_flag else now + 1
        found = self._working(
            None, f"{words}: place in its list", f"=SUMPRODUCT(EXACT({source},{cell})*(ROW({source})-1))", position
        )
        self._checks.append(found)
        self._working(node, words, f"=2-{found}" if is_flag else f"={found}-1", now)

    def _amount(self, row: int, column: int, product: Product, one: ProductAttribute) -> str:
        """Write an amount's cell, and return the test of whether it is beyond the survey's range."""
        node, (low, high) = self._levels[product.name][one], one.span(product.like)
        self._entry(row, column, node, f"{product.name}: {one.label}", None, float(product.levels[one]))
        span = f"The survey covered {one.words(low)} to {one.words(high)}."
        rule = {"validate": "decimal", "criteria": "between", "minimum": low, "maximum": high, "error_type": "warning"}
        self._front.data_validation(row, column, row, column, rule | {"input_message": span, "error_message": span})
        return f"IF(OR({self._addresses[node]}<{low!r},{self._addresses[node]}>{high!r}),1,0)"

    def _grid(self) -> list[str]:
        """Write the products. Return the cells that say whether an amount is beyond the survey's range."""
        head, outside = {"bold": True, "font_color": "#FFFFFF", "bg_color": f"#{ACCENT}", "text_wrap": True}, []
        self._text(self._front, _HEAD, 0, "Product", **head)
        yes_no = self._list(0, "On offer", _ON_OFFER)
        for column, name in enumerate(self._names, start=1):
            self._text(self._front, _HEAD, column, name, align="center", **head)
            if self._can_leave:
                self._entry(_OFFER, column, self._offered[name], f"{name}: on offer", yes_no, _ON_OFFER[0])
        self._text(self._front, _OFFER, 0, "On offer" * self._can_leave)
        for k, one in enumerate(self._attributes):
            row = _FIRST_ATTRIBUTE + k
            self._text(self._front, row, 0, self._simulator.catalogue.heading(one, as_typed=True), text_wrap=True)
            source = self._list(k + 1, one.label, list(one.levels.values())) if one.levels else None
            for column, product in enumerate(self._market.products, start=1):
                if one not in product.levels:
                    continue
                words = f"{product.name}: {one.label}"
                if source:
                    self._entry(
                        row, column, self._levels[product.name][one], words, source, one.words(product.levels[one])
                    )
                    continue
                test, (low, high) = self._amount(row, column, product, one), one.span(product.like)
                is_outside = not low <= float(product.levels[one]) <= high
                outside.append(self._working(None, f"{words}: beyond the survey", f"={test}", is_outside))
        return outside

    def _calculations(self) -> None:
        cells, people, groups = self._cells, self._people, self._groups
        for k, (node, value) in enumerate(zip(cells.single, people.values(cells.single, self._now), strict=True), 1):
            self._working(node, f"Step {k}", cells.formula(node, self._addresses), float(value))
        nodes = [*cells.figures, *cells.by_row]
        self._addresses |= {node: f"{xl_col_to_name(k)}{{0}}" for k, node in enumerate(nodes, start=len(groups))}
        titles = [*(f"Weight: {group}" for group in groups), *(f"Figure {k + 1}" for k in range(len(cells.figures)))]
        chances = dict(zip(self._shares, self._names, strict=True))
        titles += [f"Chance of {chances[n]}" if n in chances else f"Step {k}" for k, n in enumerate(cells.by_row, 1)]
        columns = [*people.weights, *(np.broadcast_to(v, len(people)) for v in people.values(nodes, self._now))]
        formulas = [""] * (len(columns) - len(cells.by_row)) + [cells.formula(n, self._addresses) for n in cells.by_row]
        for column, (title, values, formula) in enumerate(zip(titles, columns, formulas, strict=True)):
            self._monitor.report(Progress("Writing the simulator", fraction=column / len(columns)))
            self._text(self._rows, 0, column, title, bold=True, bottom=1)
            for row, number in enumerate(map(cell_number, values.tolist()), start=1):
                if formula:
                    self._rows.write_formula(row, column, formula.format(row + 1), None, number)
                else:
                    self._rows.write_number(row, column, number)
        if (population := self._simulator.forecaster.population).is_conditional:
            self._text(self._rows, 0, len(columns), "Person number", bold=True, bottom=1)  # a client gets no identifier
            self._rows.write_column(1, len(columns), (population.owner[people.entries] + 1).tolist())
        self._rows.set_column(0, len(columns), 18)
        self._rows.freeze_panes(1, 0)

    @property
    def _groups(self) -> list[str]:
        return ["everybody", *self._result.segments]

    def _mean(self, node: Node, group: int) -> str:
        """Return the formula for a group's share."""
        address = self._addresses.get(node) or repr(node.value)
        if node not in (*self._cells.figures, *self._cells.by_row):
            return address
        last = len(self._people) + 1
        weights, chances = xl_col_to_name(group), address.format("")
        return f"SUMPRODUCT(People!${weights}$2:${weights}${last},People!${chances}$2:${chances}${last})"

    def _results(self, outside: Sequence[str]) -> int:
        """Write the shares, and what is wrong with the entries. Return the next free row."""
        shares, row = (
            self._people.means(self._shares, self._now, self._monitor)[0],
            _FIRST_ATTRIBUTE + len(self._attributes),
        )
        valid, beyond = "=1", "=0"
        for check in self._checks:
            valid = "=" + self._working(None, "All valid so far", f"{valid}*IF({check}=0,0,1)", 1)
        is_beyond = any(message.code == "outside-the-data" for message in self._result.messages)
        for check in outside:
            beyond = "=" + self._working(None, "Beyond the survey so far", f"{beyond}+{check}", is_beyond)
        invalid = "Pick each level from its list, and type each amount as a number."
        doubtful = "An amount is beyond the range that the survey covered, so these shares are a guess."
        status = f'=IF({valid[1:]}=0,"{invalid}",IF({beyond[1:]}>0,"{doubtful}",""))'
        self._front.write_formula(row, 0, status, self._look(font_color=f"#{ALERT}", bold=True), doubtful * is_beyond)
        for group, label in enumerate(self._groups):
            at = row + group if group else _SHARE
            look = {} if group else {"bold": True, "font_size": 14}
            self._text(
                self._front,
                at,
                0,
                f"Share, {self._simulator.forecaster.options.segment}: {label}" if group else "Share",
                **look,
            )
            for k, node in enumerate(self._shares):
                formula = f"=IF({valid[1:]}=0,NA(),{self._mean(node, group)})"
                self._front.write_formula(
                    at, k + 1, formula, self._look(num_format="0.0%", align="center", **look), shares[group, k]
                )
        return row + len(self._groups) + (len(self._groups) > 1)

    def _chart(self, row: int) -> None:
        chart, count = self._file.add_chart({"type": "column"}), len(self._names)
        chart.add_series(
            {
                "categories": ["Simulator", _HEAD, 1, _HEAD, count],
                "values": ["Simulator", _SHARE, 1, _SHARE, count],
                "points": [{"fill": {"color": COLOURS[k % len(COLOURS)]}} for k in range(count)],
                "data_labels": {"value": True, "num_format": "0.0%"},
                "gap": 60,
            }
        )
        chart.set_title({"none": True})
        chart.set_legend({"none": True})
        chart.set_y_axis({"min": 0, "num_format": "0%", "name": "Share", "major_gridlines": {"visible": False}})
        chart.set_size({"width": 243 + 145 * count, "height": 280})
        self._front.insert_chart(row, 0, chart, {"description": "The share of each product"})

    def write(self, messages: Sequence[Message]) -> bytes:
        front, count = self._front, len(self._names)
        self._file.set_properties({"title": legible(self._market.name)})
        front.hide_gridlines(2)
        front.fit_to_pages(1, 1)
        front.set_landscape()
        front.set_column(0, 0, 34)
        front.set_column(1, count, 20)
        front.set_row(_SHARE, 28)
        self._text(front, 0, 0, f"Market simulator: {self._market.name}", bold=True, font_size=18)
        self._text(front, 1, 0, "Change the shaded cells, and the shares follow.", font_color=f"#{MUTED}")
        self._text(self._workings, 0, 0, "What the first sheet's entries come to. Do not change it.", bold=True)
        self._workings.set_column(0, 0, 60)
        outside = self._grid()
        self._calculations()
        row = self._results(outside)
        self._chart(row)
        # The status cell says whether an amount is beyond the survey, as the entries then stand.
        warnings = serious([*messages, *(m for m in self._result.messages if m.code != "outside-the-data")])
        notes = [(" ".join([f"Model: {self._simulator.catalogue.model.name}.", *self._result.method]), MUTED)]
        notes += [(f"{message.level.capitalize()}: {message.plain.cause}", ALERT) for message in warnings]
        for at, (note, colour) in enumerate(notes, start=row + 15):
            front.merge_range(at, 0, at, count, "", self._look())
            self._text(front, at, 0, note, font_color=f"#{colour}", text_wrap=True, valign="top")
            front.set_row(at, 15 * (1 + len(note) // (34 + 20 * count)))
        self._file.close()
        return self._out.getvalue()


def simulator_bytes(simulator: MarketSimulator, name: str, markets: Mapping[str, Market], monitor: Monitor) -> bytes:
    """Return the workbook of one of a model's markets, which carries the warnings of the fit."""
    return _Simulator(simulator, name, markets, monitor).write(simulator.forecaster.messages)
