"""One model, written in many ways, gives the same figures and the same warnings."""

import random
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from surveys import analysed, answered, codes, columns

from worthwhile.engine.analysis.compare.pairs import pair_test
from worthwhile.engine.analysis.forecast.run import forecast
from worthwhile.engine.formula.kernel.evaluator import Runner

MODES = ("car", "taxi", "bus", "rail")
LEVELS = (1, 2, 3)
KINDS = ("plain", "segments", "nests", "log cost", "classes", "random", "weak cost")
MISLEADING = ["welfare", "taxi", "habitat", "time_taxi", "price", "b_cost", "b_time", "habitual", "asc", "income"]
MISLEADING += ["fare_zone", "wait", "theta", "x", "Größe", "cost_car", "asc_habitat", "toll", "time", "share"]


class Writing(NamedTuple):
    """How a model is put on paper. None of it changes the model."""

    seed: int = 0
    renamed: bool = False
    reordered: bool = False
    defined: bool = False
    rescaled: bool = False
    other_base_level: bool = False
    other_base_alternative: bool = False
    effects_coded: bool = False
    wtp_space: bool = False
    non_normalised: bool = False
    long: bool = False
    heavier: bool = False
    declared: bool = False


class Writer:
    def __init__(self, kind, writing):
        self.kind, self.writing, self.rng = kind, writing, random.Random(writing.seed)
        self.names, self.define, self.parameters = {}, {}, {}
        self.spare = [*self.rng.sample(MISLEADING, len(MISLEADING)), *(f"q{k}" for k in range(300))]

    def name(self, plain):
        if plain not in self.names:
            self.names[plain] = self.spare.pop(0) if self.writing.renamed else plain
        return self.names[plain]

    def column(self, attribute, mode):
        return self.name(attribute if self.writing.long else f"{attribute}_{mode}")

    def columns(self, attribute):
        return list(dict.fromkeys(self.column(attribute, mode) for mode in MODES))

    def parameter(self, plain, start=0.0):
        self.parameters[self.name(plain)] = start
        return self.name(plain)

    def part(self, formula):
        if not (self.writing.defined and self.rng.random() < 0.4):
            return f"({formula})" if " + " in formula else formula
        self.define[name := self.name(f"part{len(self.define)}")] = formula
        return name

    def joined(self, sign, parts):
        return self.part(sign.join(self.rng.sample(parts, len(parts)) if self.writing.reordered else parts))

    def amount(self, attribute, mode):
        column = self.column(attribute, mode)
        return self.part(f"{column} / 100") if self.writing.rescaled else column

    def comfort(self, mode):
        column, base = self.column("comfort", mode), 3 if self.writing.other_base_level else 1
        for level in (level for level in LEVELS if level != base):
            test = f"({column} == {level})"
            test = f"({test} - ({column} == {base}))" if self.writing.effects_coded else test
            yield self.joined(" * ", [self.parameter(f"b_comfort_{level}"), self.part(test)])

    def utility(self, mode):
        kind, size = self.kind, 100 if self.writing.rescaled else 1
        time = self.name("b_time") if kind in ("classes", "random") else self.parameter("b_time")
        terms = [self.joined(" * ", [time, self.amount("time", mode)]), *self.comfort(mode)]
        if kind == "segments":
            terms += [self.joined(" * ", [self.parameter("b_more"), self.name("worker"), self.amount("time", mode)])]
        cost = self.amount("cost", mode)
        cost = self.part(f"log({cost})") if kind == "log cost" else cost
        if self.writing.wtp_space and kind not in ("classes", "random"):
            terms = [self.joined(" * ", [self.parameter("b_cost", -0.1 * size), self.joined(" + ", [cost, *terms])])]
        else:
            terms.append(self.joined(" * ", [self.parameter("b_cost"), cost]))
        if mode != ("bus" if self.writing.other_base_alternative else "car"):
            terms.append(self.parameter(f"asc_{mode}"))
        return self.joined(" + ", terms)

    def content(self):
        writing, size = self.writing, 100 if self.writing.rescaled else 1
        alternatives = {mode: {"code": code, "utility": self.utility(mode)} for code, mode in enumerate(MODES, 1)}
        layout = {"situation": "task", "alternative": "mode", "chosen": "chosen"} if writing.long else {}
        content = {
            "data": {"person": "id", "weight": "weight", **(layout or {"choice": "choice"})},
            "alternatives": alternatives,
            "wtp": {"cost": self.columns("cost")},
            "scenarios": {
                "dearer": {column: f"{column} * 1.2" for column in self.columns("cost")},
                "quicker": {column: f"{column} * 0.9" for column in self.columns("time")},
                "no taxi": {"remove": ["taxi"]},
            },
        }
        if writing.declared or writing.other_base_level:
            content["attributes"] = {
                self.name("journey"): {"columns": self.columns("time")},
                self.name("seats"): {"columns": self.columns("comfort"), "levels": list(LEVELS)},
            }
        if self.kind == "nests":
            theta, members = self.parameter("theta", 1.0), {"road": ["car", "taxi"], "public": ["bus", "rail"]}
            content["nests"] = {name: {"members": own, "logsum": theta} for name, own in members.items()}
            content["model"] = {"nesting": "non-normalised" if writing.non_normalised else "normalised"}
        if self.kind == "classes":
            slopes = [self.parameter(name, start * size) for name, start in (("slow", -0.01), ("quick", -0.1))]
            content["classes"] = {
                "slow": {"define": {self.name("b_time"): slopes[0]}},
                "quick": {"define": {self.name("b_time"): slopes[1]}, "membership": self.parameter("member")},
            }
            content["estimation"] = {"starts": 1}
        if self.kind == "random":
            mean, sd = self.parameter("mean"), self.parameter("spread", 0.03 * size)
            content["random"] = {self.name("b_time"): {"distribution": "normal", "mean": mean, "sd": sd}}
            content["estimation"] = {"draws": 32, "sampling": "plain"}
        return {**content, "define": self.define, "parameters": self.parameters}

    def table(self, wide):
        table = {"id": wide["id"], self.name("worker"): wide["worker"]}
        table["weight"] = wide["income"] * (2000 if self.writing.heavier else 1)
        by_mode = {what: [wide[f"{what}_{mode}"] for mode in MODES] for what in ("time", "cost", "comfort")}
        if not self.writing.long:
            own = {
                n: cells for what, each in by_mode.items() for n, cells in zip(self.columns(what), each, strict=True)
            }
            return {**table, **own, "choice": wide["choice"]}
        table = {name: np.repeat(cells, 4) for name, cells in {**table, "task": np.arange(len(wide["id"]))}.items()}
        table["mode"] = np.tile([1, 2, 3, 4], len(wide["id"]))
        table["chosen"] = 1.0 * (table["mode"] == np.repeat(wide["choice"], 4))
        return table | {self.name(what): np.column_stack(each).ravel() for what, each in by_mode.items()}


@cache
def survey(kind):
    table, rng = columns(60 if kind == "random" else 150, modes=MODES), np.random.default_rng(3)
    table |= {f"comfort_{mode}": rng.choice(LEVELS, len(table["id"])).astype(float) for mode in MODES}
    truth = {"b_time": -0.05, "b_cost": {"log cost": -1.2, "weak cost": -0.002}.get(kind, -0.25), "b_more": -0.04}
    truth |= {"b_comfort_2": 0.4, "b_comfort_3": 0.7, "asc_taxi": -0.3, "asc_bus": 0.2, "asc_rail": 0.4, "theta": 0.6}
    truth |= {"slow": -0.02, "quick": -0.12, "member": 0.2, "mean": -0.05, "spread": 0.04}
    writer = Writer(kind, Writing())
    content = writer.content()
    chosen = answered(content, {name: truth[name] for name in content["parameters"]}, writer.table(table))
    return {**table, "choice": chosen["choice"]}


@cache
def figures(kind, writing):
    writer = Writer(kind, writing)
    content, table = writer.content(), writer.table(survey(kind))
    analysis = analysed(content, table)
    result, found = analysis.result, forecast(analysis.model, analysis, None, Runner())
    held = {
        writer.name(name): {"fixed": 0}
        for name in ("b_comfort_2", "b_comfort_1" if writing.other_base_level else "b_comfort_3")
    }
    narrow = analysed({**content, "parameters": content["parameters"] | held}, table)
    quotes = sorted((value.quote for value in result.values.values()), key=lambda quote: quote.estimate)
    scenarios = [found.scenarios[name] for name in content["scenarios"]]
    return {
        "values": [quote.estimate for quote in quotes],
        "methods": [(quote.statistic, quote.method) for quote in quotes],
        "intervals": [bound or np.inf for quote in quotes if quote.method == "fieller" for bound in quote.interval],
        "surplus": [scenario.surplus.estimate for scenario in scenarios],
        "shares": [bound for one in scenarios for band in one.everybody.shares.values() for bound in band],
        "revenue": list(found.demand.revenues),
        "fit": [result.aic, result.bic, result.adjusted_rho_squared],
        "test": [pair_test(("narrow", "wide"), narrow.fit, analysis.fit, Runner()).statistic],
        "warnings": sorted({*codes(result), *(message.code for message in found.all_messages)}),
    }


def assert_same(kind, writing):
    found, plain = figures(kind, writing), figures(kind, Writing())
    assert (len(plain["values"]) >= 3, "unbounded-interval" in plain["warnings"]) == (True, kind == "weak cost")
    for key, expected in plain.items():
        assert found[key] == (expected if key in ("methods", "warnings") else pytest.approx(expected, 1e-3)), key


@pytest.mark.parametrize("way", Writing._fields[1:])
def test_each_way_of_writing_it_alone_changes_nothing(way):
    assert_same("nests" if way == "non_normalised" else "segments", Writing(**{way: True}))


@pytest.mark.parametrize("seed", [2, *range(11, 24)])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_several_at_once_change_nothing(kind, seed):
    rng = random.Random(f"{kind} {seed}")
    assert_same(kind, Writing(seed, *(rng.random() < 0.5 for _ in Writing._fields[1:])))
