"""A design that gives only the numbers of the products in each task, and the list that says what those are."""

from dataclasses import replace

import numpy as np

from ...arrays import Ints
from ...messages import InputError, listing
from ..dataset import Column, Dataset
from .design import CHOICE, DESIGN, PLACE, DesignJoin, check_join, design_keys, with_design
from .joined import Joined, Origin, column_of, matching_ranks, taken, values_at

PRODUCTS = "the list of products"


def product_numbers(products: Dataset, name: str | None) -> Column:
    """Without a column of numbers, the first product is 1."""
    if name is None:
        return Column(np.arange(1.0, len(products) + 1))
    column = column_of(products, name, PRODUCTS, PLACE)
    ranks = column.levels[0]
    if (is_wrong := column.missing | (np.bincount(ranks)[ranks] > 1)).any():
        cause = f"In {PRODUCTS}, the number {listing(values_at(column, is_wrong), 5)} does not stand for one product."
        place = products.place(np.flatnonzero(is_wrong), name)
        raise InputError("repeated-key", cause, place=place, remedy="Give each product one row and its own number.")
    return column


def listed_rows(shown: Column, numbers: Column) -> Ints:
    """Return each cell's row in the list, or -1."""
    return np.append(np.argsort(numbers.levels[0]), -1)[matching_ranks(shown, numbers)]


def with_products(survey: Dataset, sets: Dataset, products: Dataset, join: DesignJoin) -> Joined:
    check_join(join)
    numbers, keys = product_numbers(products, join.product), design_keys(survey, sets, join)
    columns, origins = dict(sets.columns), {}
    for k, name in enumerate(join.shown, start=1):
        shown, ending = column_of(sets, name, DESIGN, PLACE), "" if join.concept else f"_{k}"
        rows = listed_rows(shown, numbers)
        if (is_unknown := (rows < 0) & ~shown.missing & (shown.numbers != 0)).any():
            cause = f"The design shows {listing(values_at(shown, is_unknown), 5)}, which {PRODUCTS} lacks."
            place, remedy = sets.place(np.flatnonzero(is_unknown), name), "Add it, or check the column of numbers."
            raise InputError("no-match", cause, place=place, remedy=remedy)
        where = np.append(products.row_numbers, 0)[rows]
        added = {old: taken(column, rows) for old, column in products.columns.items() if old != join.product}
        for old, column in added.items() if (rows >= 0).any() else ():  # a place that never has a product is "none"
            new = f"product.{old}{ending}" if old + ending in sets.columns else old + ending
            columns[new], origins[new] = column, Origin(PRODUCTS, where, [old])
        if ending and 0 < np.mean(rows >= 0) < 1:
            columns[f"available{ending}"] = Column((rows >= 0).astype(float))
    design = Joined(columns, sets.row_numbers, (*sets.messages, *products.messages), origins=origins)
    joined = with_design(survey, design, join, keys)
    names = {
        name: str(k) if keys.concept is None else keys.concept.distinct[k - 1]
        for k, name in enumerate(
            (
                name
                for name, origin in joined.origins.items()
                if origin.source == DESIGN and origin.names[0] in join.shown
            ),
            start=1,
        )
    }
    choice = _chosen_places(joined, names, numbers) if join.by_product else _named_places(joined, names)
    return replace(
        joined,
        columns={name: column for name, column in {**joined.columns, CHOICE: choice}.items() if name not in names},
        origins={name: origin for name, origin in joined.origins.items() if name not in names},
    )


def _named_places(joined: Joined, places: dict[str, str]) -> Column:
    """An answer may be the heading under which its product stood, such as "left"."""
    choice, folded = joined.columns[CHOICE], {name.casefold(): place for name, place in places.items()}
    ranks, levels = choice.levels
    named = [folded.get(level.casefold(), level) for level in levels]
    return choice if named == list(levels) else Column.of_labels(ranks, named)


def _chosen_places(joined: Joined, places: dict[str, str], numbers: Column) -> Column:
    """Turn the chosen product's number into its place in the task. Any other answer, such as "none", stays."""
    choice = joined.columns[CHOICE]
    chosen, (ranks, levels) = listed_rows(choice, numbers), choice.levels
    is_it = np.array([listed_rows(joined.columns[name], numbers) == chosen for name in places]) & (chosen >= 0)
    is_like_a_place = np.isin(levels, list(places.values()))[ranks]
    if (is_wrong := ~is_it.any(axis=0) & ((chosen >= 0) | is_like_a_place)).any():
        cause = f"The answer {listing(values_at(choice, is_wrong), 5)} is not a product that its task showed."
        remedy = "Correct it, or check that the answers are products' numbers and not their places in the task."
        raise InputError("unknown-choice", cause, place=joined.place(np.flatnonzero(is_wrong), CHOICE), remedy=remedy)
    codes = np.where(chosen >= 0, len(levels) + is_it.argmax(axis=0), ranks)
    return taken(Column.of_labels(codes, [*levels, *places.values()]), np.arange(len(codes)))
