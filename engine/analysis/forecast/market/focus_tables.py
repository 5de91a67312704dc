"""The tables and plots of what one product could do."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from ....messages import Message, counted
from ....output.figure import Figure, Series
from ....output.table import PERCENT, TEXT, Cell, Heading, Styled, Table, serious
from ..forecaster import interval_level, interval_method
from .focus import Focus, LevelShare
from .search import Search
from .simulator import in_money

_POINTS, _MONEY, _RISE = "+.1f", ",.2f", "+,.2f"
_MAX_PRICE_ROWS = 16
_NEAR_THE_TOP = 0.98


def _level_rows(levels: Sequence[LevelShare]) -> Iterator[tuple[LevelShare, str, str]]:
    """Yield each level with the words for its attribute, which stand only on the first, and for itself."""
    for k, one in enumerate(levels):
        is_first = k == 0 or levels[k - 1].attribute != one.attribute
        yield one, one.attribute * is_first, one.level + " (now)" * one.is_own


def _level_exhibits(focus: Focus) -> Iterator[Table | Figure]:
    levels, name, level = focus.levels, focus.product, interval_level(focus.is_credible)
    attributes = list(dict.fromkeys(one.attribute for one in levels))
    bars = [
        Series(
            kind="row_bars",
            x=[100 * one.share.estimate],
            y=[-k],
            colour=attributes.index(one.attribute),
            low=[100 * one.share.low] * (has_interval := not math.isnan(one.share.low)),
            high=[100 * one.share.high] * has_interval,
        )
        for k, one in enumerate(levels)
    ]
    yield Figure(
        title=f"Share of {name}, with one level changed",
        x_label=f"Share (%), with its {level} interval",
        y_label="",
        series=bars,
        y_names=[f"{one.attribute}: {one.level}" for one in levels],
        x_marks=[100 * one.share.estimate for one in levels if one.is_own][:1],
        notes=("The dotted line is its share now. Its competitors stay as they are.",),
    )
    words = (Heading("Attribute", TEXT), Heading("Level", TEXT))
    yield Table(
        title=f"Share of {name} at each level",
        headings=(
            *words,
            Heading("Share", PERCENT),
            *(Heading(t, _POINTS) for t in ("Change, points", f"{level} from", "to")),
        ),
        rows=[(*words, one.share.estimate, *(100 * x for x in one.change)) for one, *words in _level_rows(levels)],
    )
    if math.isnan(focus.price):
        return
    notes = [
        f"The change in price that returns {name} to the share that it has now. It counts the people who are close to "
        f"switching, so it can differ from the mean willingness to pay. {interval_method(focus.is_credible)}"
    ]
    notes += ["An empty row has no such price."] * any(math.isnan(o.worth.estimate) and not o.is_own for o in levels)
    yield Table(
        title=f"What each level is worth to {name}, against its competitors",
        headings=(
            *words,
            *(Heading(t, _RISE) for t in (f"Price change ({focus.money})", f"{level} from", "to")),
            Heading("", TEXT),
        ),
        rows=[
            (*words, *one.worth, "beyond the survey's prices" * one.is_outside) for one, *words in _level_rows(levels)
        ],
        notes=notes,
    )


def _lines(prices: Sequence[float], bands: Sequence[Sequence[float]], colour: int = 0, label: str = "") -> list[Series]:
    middle, *ends = zip(*bands, strict=True)
    return [
        Series(kind="line", x=prices, y=middle, colour=colour, label=label),
        *(Series(kind="dashed", x=prices, y=end, colour=colour) for end in ends if not math.isnan(end[0])),
    ]


def demand_figure(focus: Focus) -> Figure:
    level = interval_level(focus.is_credible)
    return Figure(
        title=f"Demand for {focus.product}",
        x_label=f"Price ({focus.money})",
        y_label="Share (%)",
        series=_lines(
            [point.price for point in focus.curve], [[100 * x for x in point.share] for point in focus.curve]
        ),
        x_marks=(focus.price,),
        notes=(f"The dotted line is its price now, and the dashed lines are the {level} interval.",),
    )


def flat_top(earned: Mapping[float, float], in_words: Callable[[float], str]) -> str:
    """Say over which prices a curve is nearly at its highest, so that the best is not taken to be exact."""
    near = [price for price, amount in earned.items() if amount >= _NEAR_THE_TOP * max(earned.values()) > 0]
    if len(near) < 2:
        return ""
    return f"From {in_words(near[0])} to {in_words(near[-1])} it is within {1 - _NEAR_THE_TOP:.0%} of that."


def _curve_exhibits(focus: Focus) -> Iterator[Table | Figure]:
    name, prices = focus.product, [point.price for point in focus.curve]
    level = interval_level(focus.is_credible)
    curves = {
        "Share": [p.share for p in focus.curve],
        "Revenue": [p.revenue for p in focus.curve],
        "Profit": [p.profit for p in focus.curve],
    }
    curves = {title: bands for title, bands in curves.items() if not all(math.isnan(band.estimate) for band in bands)}

    plot = demand_figure(focus)
    yield plot
    earned, leads, listed = [title for title in curves if title != "Share"], [], set()
    if earned:
        title = f"{' and '.join(earned).capitalize()} of {name}"
        series = [line for k, one in enumerate(earned) for line in _lines(prices, curves[one], colour=k, label=one)]
        yield replace(plot, title=title, y_label=f"Per person ({focus.money})", series=series)
    for title in earned:
        best = max(range(len(prices)), key=[band.estimate for band in curves[title]].__getitem__)
        where = ", the highest price that the survey showed" * (best == len(prices) - 1)
        leads.append(f"{title} is highest at {in_money(prices[best], focus.money)}{where}.")
        amounts = {price: band.estimate for price, band in zip(prices, curves[title], strict=True)}
        leads += filter(None, [flat_top(amounts, lambda price: in_money(price, focus.money))])
        listed.add(best)
    listed |= {*range(0, len(prices), -(-len(prices) // _MAX_PRICE_ROWS)), len(prices) - 1}
    listed |= {k for k, price in enumerate(prices) if math.isclose(price, focus.price)}
    notes = ["Prices run over the range that the survey showed. Competitors keep their own."]
    notes += ["Revenue is for each person in the market, whether they buy or not."] * bool(earned)
    notes += [f"Each one sold costs {in_money(focus.unit_cost, focus.money)}."] if "Profit" in curves else []
    yield Table(
        title=f"{name} at each price",
        headings=(
            Heading(f"Price ({focus.money})", _MONEY),
            *(Heading(t, PERCENT) for t in ("Share", f"{level} from", "to")),
            *(Heading(t, _MONEY) for title in earned for t in (title, f"{level} from", "to")),
        ),
        rows=[(prices[k], *(figure for bands in curves.values() for figure in bands[k])) for k in sorted(listed)],
        lead=" ".join(leads),
        notes=notes,
    )


def search_table(focus: Focus, found: Search) -> Table:
    products = {"Now": found.now, **{f"Top {goal}": one for goal, one in found.best.items()}}
    listed = products.values()
    rows: list[Sequence[Cell]] = [(label, *(one.levels[label] for one in listed)) for label in found.now.levels]
    rows.append(("Share", *(Styled(one.share.estimate, PERCENT) for one in listed)))
    if not math.isnan(found.now.share.low):
        rows.append(
            (
                f"{interval_level(focus.is_credible)} interval",
                *(f"{100 * one.share.low:.0f} to {one.share.high:.0%}" for one in listed),
            )
        )
    for goal in ("revenue", "profit"):
        if goal in found.best:
            label = f"{goal.capitalize()} per person"
            rows.append((label, *(in_money(getattr(one, goal), focus.money) for one in listed)))
    variants = f"{counted(found.variants, 'variant')} of the levels and prices that the survey showed"
    notes = [
        f"All {variants} were tried."
        if found.is_complete
        else f"There are {variants}. The search changed one level at a time from several starts; it may miss the best."
    ]
    notes += [f"Held as now: {', '.join(found.held)}."] * bool(found.held)
    notes.append("Competitors do not respond.")
    if at_limit := [goal for goal, one in found.best.items() if one.is_at_price_limit and goal != "share"]:
        notes.append(f"For {' and '.join(at_limit)} the price is the survey's highest, so the best one may be higher.")
    return Table(
        title=f"The best versions of {focus.product}",
        headings=(Heading("", TEXT), *(Heading(title, TEXT) for title in products)),
        rows=rows,
        notes=notes,
    )


def focus_exhibits(focus: Focus, messages: Sequence[Message] = ()) -> list[Table | Figure]:
    """Return the tables and plots of whichever parts were worked out, with the warnings among `messages`."""
    exhibits = [
        *(_level_exhibits(focus) if focus.levels else ()),
        *(_curve_exhibits(focus) if focus.curve else ()),
        *([search_table(focus, focus.search)] if focus.search else ()),
    ]
    return [replace(one, warnings=serious(messages)) for one in exhibits]
