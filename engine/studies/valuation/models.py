"""The models of the valuation study (Ojeda-Cabral, Batley and Hess), written as ordinary model files.

Each pair is put in order: a slow, cheap option and a fast, dear one. W is the value of time, B the price on offer.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

from ...formula.syntax import bracketed, literal, quote_name
from ...frozen import frozen
from ...model.spec.model import Alternative, Model, Parameter, RandomTerm, Value
from ...model.spec.names import fresh, is_estimated, slug
from ...model.spec.records import updated
from ...model.spec.study_options import Valuation

_OWN_NAMES = ("t_slow", "t_fast", "c_slow", "c_fast", "offer", "value", "mu", "vtt", "power", "scale_power")
APPROACHES = {"ru": "random utility", "rv": "random valuation"}


@frozen
class Typical:
    """Medians, which make the starts and the powers free of units."""

    offer: float
    time_gap: float
    cost_gap: float


def times_and_costs(options: Valuation, best_level: float) -> tuple[list[str], list[str]]:
    """Return the formulas in the units asked for. A good becomes its shortfall from the best level."""

    def per(source: str, divisor: float) -> str:
        return bracketed(source) if divisor == 1 else f"({bracketed(source)} / {literal(divisor)})"

    burdens = [f"{literal(best_level)} - {bracketed(source)}" if options.more else source for source in options.time]
    return [per(source, options.time_per) for source in burdens], [
        per(source, options.cost_per) for source in options.cost
    ]


class ValuationModels:
    def __init__(self, model: Model, columns: Collection[str], times: list[str], costs: list[str], keep: str) -> None:
        define = {name: source for name, source in model.define.items() if not is_estimated(model, quote_name(name))}
        self._taken = {*define, *columns}
        self.names = names = {name: fresh(name, self._taken) for name in _OWN_NAMES}
        first, second = (
            f"{bracketed(model.choice.choice or '')} == {literal(model.code(name))}" for name in model.alternatives
        )
        is_slow = f"{times[0]} > {times[1]}"
        choice = f"if({first}, if({is_slow}, 1, 2), if({second}, if({is_slow}, 2, 1), 0))"
        define |= {
            names["t_slow"]: f"max({times[0]}, {times[1]})",
            names["t_fast"]: f"min({times[0]}, {times[1]})",
            names["c_slow"]: f"min({costs[0]}, {costs[1]})",
            names["c_fast"]: f"max({costs[0]}, {costs[1]})",
            names["offer"]: "({c_fast} - {c_slow}) / ({t_slow} - {t_fast})".format(**names),
        }
        self.base = Model(
            data=model.data,
            define=define,
            alternatives={"slow": Alternative(code=1.0), "fast": Alternative(code=2.0)},
            estimation=model.estimation,
        ).with_data(keep=keep, choice=choice)

    def elasticity(self, covariate: str) -> str:
        return fresh(f"elasticity_{slug(covariate)}", self._taken)

    def rung(
        self, approach: str, level: str, typical: Typical, covariates: Mapping[str, float], before: Mapping[str, float]
    ) -> Model:
        """`level` is linear, log, covariates, random, boxcox or scaled. `before` has the estimates to start from."""
        n, is_ru = self.names, approach == "ru"
        covariates = covariates if level in ("covariates", "random") else {}
        factors = "".join(f" * ({quote_name(x)} / {literal(at)})^{self.elasticity(x)}" for x, at in covariates.items())
        value = n["value"] if covariates else n["vtt"]
        sides = [f"{value} * {n[f't_{s}']} + {n[f'c_{s}']}" for s in ("slow", "fast")] if is_ru else [n["offer"], value]
        size = typical.cost_gap if is_ru else typical.offer
        is_linear = level in ("linear", "scaled")
        curve = (
            "({})"
            if is_linear
            else f"boxcox(({{}}) / {literal(size)}, {n['power']})"
            if level == "boxcox"
            else "log({})"
        )

        # W stays above 0 under a logarithm, and so W·t + c does too.
        start = before.get(n["vtt"], typical.offer)
        lower = -math.inf if is_linear else 1e-9 * typical.offer
        parameters = {
            n["mu"]: Parameter(start=before.get(n["mu"], (-1 if is_ru else 1) / (size if is_linear else 1))),
            n["vtt"]: Parameter(start=start if start > lower else typical.offer, lower=lower),
            **{self.elasticity(x): Parameter(start=before.get(self.elasticity(x), 0)) for x in covariates},
            **({n["power"]: Parameter()} if level == "boxcox" else {}),
            **({n["scale_power"]: Parameter()} if level == "scaled" else {}),
        }
        values = {"time": n["vtt"], **({"enumerated_time": value} if covariates else {})}
        if level == "random":
            parameters[f"{n['vtt']}_mean"] = Parameter(start=math.log(parameters.pop(n["vtt"]).start))
            values["median_time"] = f"exp({n['vtt']}_mean)"
        gap = f"(({n['t_slow']} - {n['t_fast']}) / {literal(typical.time_gap)})^{n['scale_power']}"
        return updated(
            self.base,
            define={**self.base.define, **({value: n["vtt"] + factors} if covariates else {})},
            scale=gap if level == "scaled" else None,
            parameters=parameters,
            random={n["vtt"]: RandomTerm(distribution="lognormal")} if level == "random" else {},
            alternatives={
                name: replace(entry, utility=f"{n['mu']} * {curve.format(side)}")
                for (name, entry), side in zip(self.base.alternatives.items(), sides, strict=True)
            },
            values={name: Value(formula=formula) for name, formula in values.items()},
        )
