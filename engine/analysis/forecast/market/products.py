"""Tying a market's products to a model: their levels, and the alternatives whose utility each has."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....data.dataset import spelled_code
from ....formula.changes import parameters_in
from ....frozen import frozen
from ....messages import InputError, Message, listing, suggestion
from ....model.families import family_of
from ....model.spec.design import Level
from ....model.spec.model import LIKE, Market, Profile
from ....model.spec.names import choice_formulas, reachable
from ...wtp.quantities import Valuer
from ...wtp.wording import plural
from .attributes import ProductAttribute, attribute_called

MAX_PRODUCTS = 50
_COUNTED = 20_000  # choices, in which distinct profiles are counted


@frozen(eq=False)
class Product:
    """It has the mean utility of the alternatives that it is `like`."""

    name: str
    like: tuple[str, ...]
    levels: Mapping[ProductAttribute, Level]


@frozen(eq=False)
class BoundMarket:
    name: str
    products: Sequence[Product]
    also: tuple[str, ...]
    messages: tuple[Message, ...]

    @property
    def names(self) -> list[str]:
        """All that have a share."""
        return [*(product.name for product in self.products), *self.also]


class Catalogue:
    """What products can be made of under one fitted model."""

    def __init__(self, valuer: Valuer, offered: Sequence[str]) -> None:
        assert valuer.utilities.sample is not None
        self._sample, self._utilities = valuer.utilities.sample, valuer.utilities
        self.model, self.offered = valuer.utilities.model, list(offered)
        declared = {name: k for k, name in enumerate(self.model.outputs.attributes)}
        in_order = sorted(valuer.attributes, key=lambda one: (one.is_cost, declared.get(one.name, len(declared))))
        self.attributes = [ProductAttribute(one) for one in in_order]
        self.price = next((one for one in self.attributes if one.bound is valuer.cost), None)
        self.kinds = self._kinds()

    def attributes_of(self, alternative: str) -> list[ProductAttribute]:
        return [one for one in self.attributes if alternative in one.bound.variables]

    def usual_amount(self, attribute: ProductAttribute, kind: Sequence[str]) -> float:
        """Return the median of what the survey showed of an amount, where it counted."""
        cells = np.concatenate([self._cells(attribute, name) for name in kind])
        counted = np.sort(cells[np.isin(cells, attribute.shown(kind))])
        return float(counted[len(counted) // 2])

    def _kinds(self) -> list[tuple[str, ...]]:
        """Return the alternatives that have attributes, in groups that differ only by their place in the question."""
        groups: list[list[str]] = []
        for name in filter(self.attributes_of, self.model.alternatives):
            if not self._sample.is_available(name).any():
                continue
            if group := next((group for group in groups if self._differ_by_place(group[0], name)), None):
                group.append(name)
            else:
                groups.append([name])
        return [tuple(group) for group in groups]

    def _differ_by_place(self, first: str, second: str) -> bool:
        """They have the same coefficients and nests, and were shown the same levels: unlike modes, or a status quo."""
        attributes = self.attributes_of(first)
        if (
            attributes != self.attributes_of(second)
            or any(one.bound.effects[first].parameters != one.bound.effects[second].parameters for one in attributes)
            or any((first in nest.members) != (second in nest.members) for nest in self.model.nests.values())
        ):
            return False
        cells = [[self._cells(one, name) for one in attributes] for name in (first, second)]
        if self._is_fixed(first, cells[0]) != self._is_fixed(second, cells[1]):
            return False
        profiles = len(set(zip(*(values[:_COUNTED].tolist() for values in cells[0]), strict=True)))
        allowed = min(0.05 + 1.5 / profiles**0.5, 1 / 3)  # a small design cannot be so well balanced
        return bool(np.mean([_distance(a, b) for a, b in zip(*cells, strict=True)]) < allowed)

    def _cells(self, attribute: ProductAttribute, alternative: str) -> NDArray[Any]:
        variable, frame = attribute.bound.variables[alternative], self._sample.frame
        is_text = variable.op == "column" and frame.dataset.columns[variable.value[0]].is_text
        if is_text:
            cells = frame.dataset.columns[variable.value[0]].folded()[frame.source_rows(variable.value)].astype(str)
        else:
            cells = np.nan_to_num(frame.values(variable))
        return np.asarray(cells[self._sample.is_available(alternative)])

    def _is_fixed(self, alternative: str, cells: Sequence[NDArray[Any]]) -> bool:
        """Whether it stays the same in all of a person's choices; or in everybody's, where each made only one."""
        owner = self._sample.panel.owner[self._sample.is_available(alternative)]
        follows = np.diff(owner) == 0
        follows |= not follows.any()
        return not any((values[1:] != values[:-1])[follows].any() for values in cells)

    def bind(self, name: str, market: Market) -> BoundMarket:
        place = f"In the market '{name}'."
        for other in market.also:
            if other not in self.offered:
                remedy = suggestion(other, self.offered, f"The alternatives are {listing(self.offered)}.")
                raise InputError(
                    "unknown-name", f"'{other}' is not an alternative on offer.", place=place, remedy=remedy
                )
            if other in market.products or market.also.count(other) > 1:
                raise InputError("ambiguous-name", f"'{other}' is there twice.", place=place, remedy="Rename one.")
        count, family = len(market.products) + len(market.also), family_of(self.model)
        if not market.products:
            raise InputError("missing-key", "There are no products.", place=place, remedy="Add one.")
        if count > MAX_PRODUCTS:
            raise InputError("too-large", f"There are over {MAX_PRODUCTS} products.", place=place, remedy="Use fewer.")
        if family.alternatives not in (None, count):
            cause = f"A {family.noun} shares a market between exactly {family.alternatives}, and this one has {count}."
            raise InputError("bad-value", cause, place=place, remedy="Change the market, or use a logit.")
        products = [self.product(key, profile, name) for key, profile in market.products.items()]
        return BoundMarket(name, products, market.also, tuple(dict.fromkeys(self._remarks(name, market, products))))

    def like(self, profile: Profile, place: str = "") -> tuple[str, ...]:
        """Return the alternatives whose utility a product has."""
        if LIKE in profile and attribute_called(self.attributes, LIKE) is None:
            if (like := spelled_code(profile[LIKE])) not in self.model.alternatives:
                remedy = suggestion(like, self.model.alternatives, "Use an alternative's name.")
                raise InputError("unknown-name", f"'{like}' is not an alternative.", place=place, remedy=remedy)
            return (like,)
        wanted = {one for key in profile if (one := attribute_called(self.attributes, key))}
        if kind := next((kind for kind in self.kinds if wanted.issubset(self.attributes_of(kind[0]))), None):
            return kind
        cause = "No one alternative has all of this product's attributes."
        raise InputError("bad-value", cause, place=place, remedy="Give it only the attributes of one alternative.")

    def kind_of(self, profile: Profile) -> tuple[str, ...]:
        """Return what a product is like, also while it is at fault and is being mended."""
        try:
            return self.like(profile)
        except InputError:
            return self.kinds[0] if self.kinds else (self.offered[0],)

    def heading(self, attribute: ProductAttribute, *, as_typed: bool = False) -> str:
        """Return an attribute's label with its unit. A price needs one only `as_typed`; else it is shown as money."""
        unit, wtp = "" if attribute.levels else attribute.unit, self.model.outputs.wtp
        if attribute is self.price:
            unit = (unit or wtp.currency * (wtp.cost_per == 1)) * as_typed
        return f"{attribute.label} ({plural(unit)})" if unit else attribute.label

    def product(self, name: str, profile: Profile, market: str) -> Product:
        place = f"In the product '{name}' of the market '{market}'."
        like, given = self.like(profile, place), {}
        own = self.attributes_of(like[0])
        for key, level in profile.items():
            attribute = attribute_called(self.attributes, key)
            if attribute is None and key != LIKE and not self.is_unused(key):
                labels = [one.label for one in own]
                remedy = suggestion(key, [one.bound.name for one in own], f"The attributes are {listing(labels)}.")
                raise InputError("unknown-name", f"The model has no attribute '{key}'.", place=place, remedy=remedy)
            if attribute and (attribute not in own or attribute in given):
                fault = "is set twice" if attribute in own else f"is no attribute of '{like[0]}'"
                raise InputError("bad-value", f"'{attribute.label}' {fault}.", place=place, remedy="Take it out.")
            if attribute:
                given[attribute] = attribute.level(level, place)
        if lacking := [one.label for one in own if one not in given and not one.bound.is_assumed]:
            cause = f"There is no level for {listing(lacking)}."
            raise InputError("missing-key", cause, place=place, remedy="A product sets every attribute.")
        return Product(name, like, {one: given[one] for one in own if one in given})

    def is_unused(self, key: str) -> bool:
        """Whether it names an attribute that the project's other models may have, and this one leaves out."""
        declared = self.model.outputs.attributes.get(key)
        columns = declared.columns if declared else [key]
        used = reachable(self.model, choice_formulas(self.model))
        return all(name in self._utilities.dataset.columns and name not in used for name in columns)

    def _rivals_read_by(self, alternative: str) -> list[str]:
        """Return the other alternatives whose attributes its utility holds, as a gain against today's trip does."""
        read = set(self._utilities.variables_in(self._utilities.plain[alternative]))
        read -= {one.bound.variables[alternative] for one in self.attributes_of(alternative)}
        owners = (name for one in self.attributes for name, variable in one.bound.variables.items() if variable in read)
        return list(dict.fromkeys(owners))

    def averaged(self, market: BoundMarket) -> list[tuple[str, ...]]:
        """Return the groups of alternatives whose differing constants a market's products have the mean of."""
        kinds = dict.fromkeys(product.like for product in market.products)
        return [kind for kind in kinds if len({parameters_in(self._utilities.plain[name]) for name in kind}) > 1]

    def _remarks(self, name: str, market: Market, products: Sequence[Product]) -> Iterator[Message]:
        for product in products:
            for one, level in product.levels.items():
                if one.levels:
                    continue
                low, high = one.span(product.like)
                if not low <= float(level) <= high:
                    yield Message(
                        level="warning",
                        code="outside-the-data",
                        cause=f"In '{name}', '{product.name}' has {one.label} at {one.words(level)}, outside the "
                        f"survey's range ({one.words(low)} to {one.words(high)}).",
                        remedy="There its share rests on the form of the utility, not on evidence.",
                        subjects=(product.name,),
                    )
            if unset := [one.label for one in self.attributes_of(product.like[0]) if one not in product.levels]:
                cause = f"'{product.name}' leaves {listing(unset)} as the survey has it for each person."
                yield Message(level="note", code="attribute-not-set", cause=cause)
        for like in dict.fromkeys([*(product.like[0] for product in products), *market.also]):
            if rivals := [other for other in self._rivals_read_by(like) if other not in market.also]:
                cause = (
                    f"The utility of '{like}' reads the attributes of {listing(rivals)}. In '{name}' they stay as the "
                    "survey had them, and follow no product."
                )
                remedy = "Keep that alternative on offer as it is, or use a scenario."
                yield Message(level="warning", code="rival-as-surveyed", cause=cause, remedy=remedy)
        keys = dict.fromkeys(key for profile in market.products.values() for key in profile if key != LIKE)
        if idle := [key for key in keys if attribute_called(self.attributes, key) is None]:
            declared = self.model.outputs.attributes
            labels = [(key in declared and declared[key].label) or key for key in idle]
            cause = f"The products of '{name}' set {listing(labels)}, which this model does not use."
            yield Message(
                level="warning", code="idle-change", cause=cause, remedy="Add it to the model, if it matters."
            )


def _distance(first: NDArray[Any], second: NDArray[Any]) -> float:
    """Return the widest gap between two samples' cumulative shares."""
    if first.dtype.kind != second.dtype.kind:
        return 1.0
    points = np.unique(np.concatenate([first, second]))
    a, b = (np.searchsorted(np.sort(one), points, side="right") / len(one) for one in (first, second))
    return float(np.abs(a - b).max())
