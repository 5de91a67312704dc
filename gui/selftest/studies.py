"""Checks that each study finds what its survey was simulated from."""

from collections.abc import Mapping
from dataclasses import field
from functools import partial, reduce
from operator import getitem
from pathlib import Path
from typing import Any

from ...engine.frozen import frozen
from ...engine.studies import STUDIES
from .checks import Checks, figures_from, require_near
from .surveys import VALUE_OF_TIME, saved


@frozen
class _Case:
    model: str
    options: Mapping[str, Any]
    figure: str  # its keys in the study's JSON
    truth: float = VALUE_OF_TIME
    margin: float = 0.4
    tables: Mapping[str, Any] = field(default_factory=dict)  # in place of the model's own


_TRADE = {"time": ["time_A", "time_B"], "cost": ["cost_A", "cost_B"]}
_TWO_SOURCES = {
    "joint": {"stated": "stated"},
    "define": {"stated": "older == 1"},
    "model": {"scale": "if(stated, mu, 1)"},
    "parameters": {"b_time": 0, "b_cost": 0, "mu": 1},
}
CASES = {
    "classes": _Case("latent classes", {"most": 2}, "classes/Class 1/share", 0.62, 0.15),
    "gains-and-losses": _Case("logit", {"reference": "A"}, "asymmetry/time/ratio", 1),
    "people": _Case("logit", {}, "with/values/time/estimate"),
    "picks": _Case("rankings", {}, "models/pooled/values/time/estimate"),
    "pooling": _Case("logit", {}, "models/joint/parameters/mu/estimate", 1, tables=_TWO_SOURCES),
    "transfer-price": _Case(
        "a transfer price", {"answer": "amount", "unit": "b_cost"}, "models/joint/values/time/estimate"
    ),
    "trees": _Case("nests", {}, "models/A (B C): nested/values/time/estimate"),
    "valuation": _Case("probit", _TRADE, "models/ru-linear/values/time/estimate"),
    "bids": _Case("bids", {}, "models/lognormal/values/median/estimate", 2.72),
    "segments": _Case("logit", {"column": "older"}, "segments/older 1/values/time/estimate"),
    "validation": _Case("logit", {"folds": 3}, "mean_log_likelihood", -0.9, 0.1),
    "jackknife": _Case("logit", {}, "values/time", 0.1, 0.05),
}


def _run(kind: str, scratch: Path) -> None:
    case = CASES[kind]
    model = saved(scratch, case.model, **case.tables, study={"kind": kind, **case.options})
    found = reduce(getitem, case.figure.split("/"), figures_from("study", model))
    require_near(case.figure, found, case.truth, case.margin)


def study_checks(scratch: Path) -> Checks:
    for kind in STUDIES:
        yield f"Run the {kind} study", partial(_run, kind, scratch)
