"""The section on market shares: the markets, and the scenarios."""

import math
from collections.abc import Iterator

from ....analysis.forecast.forecaster import BASE, ScenarioResult
from ....analysis.forecast.run import ForecastResult
from ....output.figure import Figure
from ....output.table import TEXT, Heading, Table, shown
from ..summary import share_moves
from .subject import Section, Subject
from .wording import Money, quoted, readable


def _gain_words(forecasts: ForecastResult, result: ScenarioResult) -> Iterator[str]:
    if (surplus := result.surplus) and surplus.low > -math.inf and surplus.high < math.inf:
        money = Money.of(forecasts.money_unit)
        ends = sorted(end if surplus.estimate >= 0 else -end for end in (surplus.low, surplus.high))
        low, high = (shown(end, money.style(surplus.estimate)) for end in ends)
        way = "better" if surplus.estimate >= 0 else "worse"
        yield f"People are {way} off by {money.words(abs(surplus.estimate))} for each choice (95% interval {low} to {high})."


def _scenario(forecasts: ForecastResult, result: ScenarioResult) -> Table:
    shares, changes = result.everybody
    runs = [
        f"These shares are for the {label.lower()}." for label, run in result.runs.items() if run is result.everybody
    ]
    return Table(
        title=f"Shares under {quoted(result.name)}",
        headings=(
            *(Heading("Option", TEXT), Heading("Before", ".1%"), Heading("After", ".1%")),
            *(Heading(title, "+.1f") for title in ("Change, points", "95% interval from", "to")),
        ),
        rows=[
            (readable(name), share.estimate - changes[name].estimate, share.estimate, *(100 * x for x in changes[name]))
            for name, share in shares.items()
        ],
        lead=f"Under {quoted(result.name)}, {share_moves(result.everybody)}",
        notes=[*runs, *_gain_words(forecasts, result)],
    )


def markets_section(subject: Subject) -> Section:
    forecasts = subject.reported.forecasts
    if not (forecasts and subject.usable) or any(message.level == "error" for message in forecasts.all_messages):
        return Section()
    exhibits: list[Table | Figure] = []
    exhibits += [_scenario(forecasts, one) for name, one in forecasts.scenarios.items() if name != BASE]
    return Section(exhibits, [exhibit.lead for exhibit in exhibits if exhibit.lead])
