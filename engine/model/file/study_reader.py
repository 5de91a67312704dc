"""The `[study]` table of a model file, whose keys depend on its kind."""

import math
from collections.abc import Callable
from dataclasses import fields

from ..spec.study_options import (
    GainsAndLosses,
    Jackknife,
    Pooling,
    Segments,
    Study,
    TransferPrice,
    Trees,
    Validation,
    Valuation,
)
from .sections import Section


def _gains_and_losses(study: Section) -> Study:
    if (reference := study.text("reference")) is None:
        raise study.refuse("reference", "the name of an alternative", 'Add reference = "...".')
    return GainsAndLosses(
        reference=reference,
        attributes=study.texts("attributes"),
        costs=study.texts("costs"),
        from_zero=study.flag("from_zero", default=True),
        inertia=study.flag("inertia"),
        powers=study.flag("powers"),
        drop_stayers=study.flag("drop_stayers"),
        ignored=study.formulas("ignored"),
        segment=study.text("segment"),
    )


def _valuation(study: Section) -> Study:
    for key in ("time", "cost"):
        if len(study.texts(key)) != 2:
            raise study.refuse(key, "two formulas, one for each alternative", f'Write {key} = ["{key}1", "{key}2"].')
    given = study.section("covariates")
    return Valuation(
        time=study.texts("time"),
        cost=study.texts("cost"),
        covariates={name: "median" if given.raw(name) == "median" else given.positive(name) for name in given},
        time_per=study.positive("time_per"),
        cost_per=study.positive("cost_per"),
        more=study.flag("more"),
        equal_only=study.flag("equal_only"),
        boxcox=study.flag("boxcox"),
        scale_power=study.flag("scale_power"),
    )


def _transfer_price(study: Section) -> Study:
    if (unit := study.text("unit")) is None:
        wanted = "the parameter in whose attribute the answer is measured"
        raise study.refuse("unit", wanted, 'Add, say, unit = "b_cost".')
    if not 0 <= (bands := study.number("bands", 0.0)) < math.inf:
        raise study.refuse("bands", "the width of a band, or 0 for none")
    shares = study.section("shares")
    return TransferPrice(
        answer=study.required_formula("answer"),
        unit=unit,
        asked=study.formula("asked"),
        never=study.formula("never"),
        ceiling=study.positive("ceiling") if "ceiling" in study else None,
        bands=bands,
        shares={name: shares.positive(name) for name in shares},
        direction=study.formula("direction"),
        size=study.flag("size"),
        inertia=study.flag("inertia"),
    )


def _segments(study: Section) -> Study:
    if (column := study.text("column")) is None:
        raise study.refuse("column", "the column that tells the segments apart", 'Add column = "...".')
    return Segments(column=column)


def _validation(study: Section) -> Study:
    folds = study.whole("folds")
    return Validation(folds=Validation.folds if folds is None else folds, holdback=study.share("holdback"))


_KINDS: dict[str, tuple[type[Study], Callable[[Section], Study]]] = {
    "gains-and-losses": (GainsAndLosses, _gains_and_losses),
    "valuation": (Valuation, _valuation),
    "transfer-price": (TransferPrice, _transfer_price),
    "pooling": (Pooling, lambda _: Pooling()),
    "trees": (Trees, lambda study: Trees(holdback=study.share("holdback"))),
    "segments": (Segments, _segments),
    "validation": (Validation, _validation),
    "jackknife": (Jackknife, lambda _: Jackknife()),
}


def read_study(top: Section) -> Study | None:
    if "study" not in top:
        return None
    study = top.section("study")
    if "kind" not in study:
        raise study.refuse("kind", "the name of a study", f'Add, say, kind = "{next(iter(_KINDS))}".')
    options, read = _KINDS[study.one_of("kind", list(_KINDS))]
    return read(top.section("study", [field.name for field in fields(options)]))
