"""The product that is explored, what it costs to make, and what the search must leave alone."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QWidget

from ....engine.analysis.forecast.market import edits
from ....engine.analysis.forecast.market.attributes import PER_UNIT, ProductAttribute
from ....engine.analysis.forecast.market.products import Catalogue
from ....engine.data.dataset import spelled, spelled_code
from ....engine.model.spec.model import Market
from ....engine.model.spec.records import updated
from ...widgets.basics import Choice, Fold, column, form, holding, label, named
from ...widgets.dialogs import Ticks, typed_number
from ...widgets.records import Cell, Records

Change = Callable[[str, Callable[[Market], Market]], object]  # the label of an edit, and the edit


class OneProduct(QWidget):
    def __init__(self, change: Change) -> None:
        super().__init__()
        self._change, self._keys = change, dict[str, str]()
        self.product = Choice(
            "The product whose levels and price are varied.", lambda name: self._set("Pick the product", focus=name)
        )
        self.hold = Ticks("Attributes that the search must leave as they are, such as the brand.", self._set_hold)
        self.costs = Records("Costs", most_rows=30)
        self._fields = form(("Explore", self.product), ("Hold as now", self.hold))
        intro = label(
            "What one costs you, in the money of its price. The base cost and those of its levels add up.", "muted"
        )
        self.fold = Fold("Costs", "Give them, and see the profit too.", holding(column(intro, self.costs)))
        column(self._fields, self.fold, on=self)

    def show_market(self, catalogue: Catalogue, market: Market, part: str) -> None:
        """`part` is what is being shown of the product: "levels", "curve", "search", or nothing."""
        self.setVisible(bool(part))
        if not part:
            return
        focus = market.focus if market.focus and market.focus in market.products else next(iter(market.products))
        own = catalogue.attributes_of(catalogue.kind_of(market.products[focus])[0])
        self.product.offer(named(market.products), market.focus)
        self._keys = {one.label: one.key for one in own}
        self.hold.offer(self._keys, (one.label for one in own if not set(market.hold).isdisjoint(one.names)))
        self._fields.setRowVisible(self.hold, part == "search")
        self.fold.setVisible(part != "levels" and catalogue.price in own)
        base = "" if market.base_cost is None else spelled(market.base_cost)
        rows = [(Cell("Base cost"), Cell(), Cell(base, typed=self._set_base, leads_down=True))]
        rows += [
            cells for one in own if one is not catalogue.price for cells in self._cost_rows(catalogue, market, one)
        ]
        self.costs.show_cells(("Attribute", "Level", "Cost"), rows)
        self.fold.set_summary("given" if market.costs or base else "none given")

    def _cost_rows(
        self, catalogue: Catalogue, market: Market, one: ProductAttribute
    ) -> Iterator[tuple[Cell, Cell, Cell]]:
        key = edits.key_in(market.costs, one, catalogue)
        costs = market.costs.get(key, {})
        levels = {spelled_code(level): words for level, words in one.levels.items()}
        for k, (level, words) in enumerate(levels.items() or [(PER_UNIT, f"each {one.unit or 'unit'}")]):
            stored = next((name for name in costs if name.casefold() in (level.casefold(), words.casefold())), level)
            cost = Cell(
                spelled(costs[stored]) if stored in costs else "",
                typed=partial(self._set_cost, key, stored),
                leads_down=True,
            )
            yield Cell(one.label * (k == 0)), Cell(words), cost

    def _edit(self, step: str, recipe: Callable[[Market], Market]) -> None:
        """The product that was shown becomes the market's own, so that the command and the reports explore it too."""
        self._change(step, lambda market: recipe(replace(market, focus=market.focus or next(iter(market.products)))))

    def _set(self, step: str, **changes: object) -> None:
        self._edit(step, lambda market: updated(market, **changes))

    def _set_hold(self) -> None:
        self._set("Change what the search holds", hold=tuple(self._keys[name] for name in self.hold.ticked))

    def _set_base(self, text: str) -> None:
        self._edit("Change a cost", lambda market: replace(market, base_cost=typed_number(text) if text else None))

    def _set_cost(self, key: str, level: str, text: str) -> None:
        self._edit("Change a cost", lambda market: edits.with_cost(market, key, level, typed_number(text, 0.0)))
