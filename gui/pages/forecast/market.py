"""Building a market by clicking: a grid of products and attributes, with a list of levels in each cell."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu

from ....engine.analysis.forecast.market import edits
from ....engine.analysis.forecast.market.attributes import ProductAttribute, attribute_called
from ....engine.analysis.forecast.market.products import Catalogue
from ....engine.data.dataset import spelled, spelled_code
from ....engine.messages import InputError
from ....engine.model.spec.design import Level
from ....engine.model.spec.model import LIKE, Market
from ....engine.model.spec.names import numbered, require_free
from ....engine.model.spec.records import updated
from ...state.document import Document
from ...widgets.basics import Choice, action, button, column, form, holding, label, line_edit, menu_button, named, row
from ...widgets.dialogs import FormDialog, Ticks, ask_name, typed_number, with_typed_share
from ...widgets.notices import Notices
from ...widgets.records import Cell, Records, listed
from ..shared.section import Section
from .one_product import OneProduct

_TYPE_SHARES = "\0"  # stands for the entry that asks for them
_NEEDS_A_FIT = "Products are made of the attributes of an estimated model."
_INTRO = "A market is a set of products that compete. Pick their levels, and see what share each would win."


class MarketEditor(Section):
    """It can only be used while `follow` has given it what the fitted model's products are made of."""

    picked = Signal()
    exported = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._name, self._part = "", ""
        self._catalogue: Catalogue | None = None
        self.choice = Choice("The market to show.", self._pick)
        self.choice.setAccessibleName("Market")
        self.grid, self.one_product = Records("Products", most_rows=30), OneProduct(self._change)
        self.also = Ticks("Alternatives that stay on offer as the survey has them.", self._set_also)
        self.calibration = Choice("Adjust the products until they have the shares that you know.", self._calibrate)
        self._hint = label("", "muted")
        self.new = button("New market", "Start with some products, and change them.", self._add_market, "primary")
        top = row(self.choice, menu_button("Markets", "Add, rename or delete one.", self._fill_markets, "link"))
        top.setStretch(0, 1)
        add = button("+ Product", "Add a product like the last one.", self._add_product, "link")
        export = button(
            "Excel simulator…",
            "Save this market as a workbook that a client can play with.",
            self.exported.emit,
            "link",
        )
        self._fields = form(("Also on offer", self.also), ("Calibration", self.calibration))
        self._body = holding(
            column(top, self.grid, row(add, None, export), self.notices, self.one_product, self._fields)
        )
        self._refusal = Notices()
        column(self._hint, row(self.new, None), self._refusal, self._body, on=self)

    @property
    def name(self) -> str:
        """The market that is shown: the one last picked, or else the first."""
        markets = self.model.outputs.markets
        return self._name if self._name in markets else next(iter(markets), "")

    @property
    def market(self) -> Market:
        return self.model.outputs.markets[self.name]

    def follow(self, catalogue: Catalogue | None, part: str | None) -> None:
        """`part` is what is being shown of one product, if anything."""
        if (catalogue, part or "") != (self._catalogue, self._part):
            self._catalogue, self._part = catalogue, part or ""
            self.invalidate()

    def _pick(self, name: str) -> None:
        self._name = name
        self.refresh()
        self.picked.emit()

    def refresh(self) -> None:
        catalogue, markets = self._catalogue, self.model.outputs.markets
        self._hint.setText(_INTRO if catalogue else _NEEDS_A_FIT)
        self._hint.setVisible(not (catalogue and markets))
        self.new.setVisible(bool(catalogue and not markets))
        self._body.setVisible(bool(catalogue and markets))
        self._refusal.say(None)
        if not (catalogue and markets):
            return
        market = self.market
        self.choice.offer(named(markets), self.name)
        self.grid.show_cells(("Attribute", *(str(k + 1) for k in range(len(market.products)))), self._cells(catalogue))
        unnamed = [name for kind in catalogue.kinds if len(kind) > 1 for name in kind]
        others = [name for name in catalogue.offered if name not in unnamed and name not in market.products]
        self.also.offer(dict.fromkeys([*others, *market.also]), market.also)
        self._fields.setRowVisible(self.also, bool(self.also.count()))
        known = [(f"to the known shares of {key}", key) for key, one in markets.items() if one.shares]
        known = [("to its own known shares, which no edit moves", self.name)] if market.shares else known
        typed = "change the known shares…" if market.shares or market.calibrated_to else "type the known shares…"
        self.calibration.offer(
            [("none", None), *known, (typed, _TYPE_SHARES)], self.name if market.shares else market.calibrated_to
        )
        self.one_product.show_market(catalogue, market, self._part)

    def _cells(self, catalogue: Catalogue) -> list[list[Cell]]:
        products = self.market.products
        likes = {name: catalogue.kind_of(profile) for name, profile in products.items()}
        rows = [
            [Cell("Name"), *(Cell(name, "Click to rename it.", typed=partial(self._rename, name)) for name in products)]
        ]
        if len(catalogue.kinds) > 1 or any(LIKE in profile for profile in products.values()):
            kinds, tip = (
                [(" and ".join(kind), kind) for kind in catalogue.kinds],
                "The alternative whose constant and coefficients it has.",
            )
            rows.append(
                [
                    Cell("Like"),
                    *(
                        listed(" and ".join(likes[n]), tip, kinds, partial(self._set_kind, catalogue, n))
                        for n in products
                    ),
                ]
            )
        for one in catalogue.attributes:
            if any(like[0] in one.bound.variables for like in likes.values()):
                cells = (self._level_cell(catalogue, name, likes[name], one) for name in products)
                rows.append([Cell(catalogue.heading(one, as_typed=True)), *cells])
        for key in dict.fromkeys(key for profile in products.values() for key in profile if key != LIKE):
            if attribute_called(catalogue.attributes, key) is None:
                tip = "This model has no such attribute. Click to take it out of the products."
                cells = (Cell(spelled_code(profile.get(key, "")), is_faint=True) for profile in products.values())
                rows.append([Cell(f"✕ {key}", tip, clicked=partial(self._drop_key, key), is_faint=True), *cells])
        removers = (
            Cell(
                "Remove",
                f"Take {name} out of the market.",
                clicked=partial(self._change, f"Remove {name}", partial(edits.without_product, product=name)),
                is_faint=True,
            )
            for name in products
        )
        return [*rows, [Cell(), *removers]]

    def _level_cell(self, catalogue: Catalogue, product: str, like: tuple[str, ...], one: ProductAttribute) -> Cell:
        profile = self.market.products[product]
        key = edits.key_in(profile, one, catalogue)
        if like[0] not in one.bound.variables:
            return Cell("\N{EN DASH}", f"'{like[0]}' has no such attribute.", is_faint=True)

        def set_to(level: Callable[[], Level]) -> None:
            self._change(
                f"Change {product}", lambda m: edits.with_profile(m, product, {**m.products[product], key: level()})
            )

        text = spelled_code(profile.get(key, ""))
        if not one.levels:
            low, high = one.span(like)
            tip = f"The survey covered {one.words(low)} to {one.words(high)}."
            return Cell(text, tip, typed=lambda typed: set_to(lambda: typed_number(typed)), leads_down=True)
        with suppress(InputError):  # the results say what is wrong with it
            text = one.words(one.level(profile.get(key, ""), ""))
        return listed(
            text,
            "Pick a level.",
            [(words, level) for level, words in one.levels.items()],
            lambda level: set_to(lambda: level),
        )

    def _edit(self, step: str, recipe: Callable[[Mapping[str, Market]], Mapping[str, Market]]) -> None:
        """Change the markets of all the survey's models, as one step that can be undone."""
        self.document.edit_shared(step, updated(self.model, markets=recipe(self.model.outputs.markets)))

    def _attempt(self, step: str, recipe: Callable[[Mapping[str, Market]], Mapping[str, Market]]) -> None:
        try:
            self._edit(step, recipe)
        except InputError as error:
            self.refresh()
            (self.notices if self._body.isVisible() else self._refusal).say(error.message)

    def _change(self, step: str, recipe: Callable[[Market], Market]) -> None:
        if self.name:  # a field hands over its text even as its market goes
            self._attempt(step, lambda markets: {**markets, self.name: recipe(self.market)})

    def _keep_as(self, wanted: str, market: Callable[[], Market]) -> None:
        def added(markets: Mapping[str, Market]) -> Mapping[str, Market]:
            made, self._name = market(), numbered(wanted, markets)
            return {**markets, self._name: made}

        self._attempt("Add a market", added)

    def _add_market(self) -> None:
        if catalogue := self._catalogue:
            self._keep_as("Market", partial(edits.new_market, catalogue))

    def _add_product(self) -> None:
        self._change("Add a product", lambda market: edits.with_product(market, [*market.products.values()][-1]))

    def _rename(self, product: str, text: str) -> None:
        self._attempt(
            f"Rename {product}", lambda markets: edits.with_product_renamed(markets, self.name, product, text)
        )

    def _set_kind(self, catalogue: Catalogue, product: str, kind: tuple[str, ...]) -> None:
        self._change(
            f"Change {product}",
            lambda m: edits.with_profile(m, product, edits.of_kind(catalogue, m.products[product], kind)),
        )

    def _drop_key(self, gone: str) -> None:
        products = {
            name: {key: level for key, level in one.items() if key != gone}
            for name, one in self.market.products.items()
        }
        self._change(f"Take out {gone}", lambda market: replace(market, products=products))

    def _set_also(self) -> None:
        self._change("Change what is on offer", lambda market: edits.with_also(market, self.also.ticked))

    def _fill_markets(self, menu: QMenu) -> None:
        old = self.name

        def rename(text: str) -> None:
            self._name = new = require_free(text, self.model.outputs.markets.keys() - {old})
            self._edit("Rename the market", lambda markets: edits.with_market_renamed(markets, old, new))

        action(menu, "New market", "", self._add_market)
        action(menu, "Duplicate", "", lambda: self._keep_as(f"{old} copy", lambda: edits.duplicate(old, self.market)))
        action(menu, "Rename…", "", lambda: ask_name(self, "Rename the market", old, rename))
        action(
            menu,
            "Delete",
            "",
            lambda: self._edit("Delete the market", partial(edits.with_market_renamed, old=old, new=None)),
        )

    def _calibrate(self, known: str | None) -> None:
        name = self.name
        if known is None:
            self._edit("Drop the calibration", lambda markets: edits.without_calibration(markets, name))
        elif known == _TYPE_SHARES:
            self.refresh()
            self._ask_shares()
        elif known != name:
            self._change("Calibrate the market", lambda market: replace(market, calibrated_to=known))

    def _ask_shares(self) -> None:
        name, known = self.name, self.model.outputs.markets.get(self.market.calibrated_to or "", self.market)
        intro = "Type each one's share of the real market, in per cent."
        if not known.shares:
            intro += (
                " The products as they now stand are kept as a market of their own, and your edits start from there."
            )
        dialog, fields = FormDialog(self, "Known shares", intro, "Calibrate"), {}
        for one in (*known.products, *known.also):
            text = spelled(known.shares[one]) if one in known.shares else ""
            fields[one] = dialog.add(one, line_edit("Its share, in per cent.", text=text))

        def keep() -> None:
            shares: Mapping[str, float] = {}
            for one, field in fields.items():
                shares = with_typed_share(shares, one, field.text().strip())
            self._edit("Calibrate the market", lambda markets: edits.with_known_shares(markets, name, shares))

        dialog.run(keep)
