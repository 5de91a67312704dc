"""The `[study]` table of a model file, whose keys depend on its kind."""

from collections.abc import Callable
from dataclasses import fields

from ..messages import InputError
from .model import GainsAndLosses, Pooling, Study, Trees, Valuation
from .sections import Section

_RESERVED_KINDS = ("transfer-price",)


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


_KINDS: dict[str, tuple[type[Study], Callable[[Section], Study]]] = {
    "gains-and-losses": (GainsAndLosses, _gains_and_losses),
    "valuation": (Valuation, _valuation),
    "pooling": (Pooling, lambda _: Pooling()),
    "trees": (Trees, lambda study: Trees(holdback=study.share("holdback"))),
}


def read_study(top: Section) -> Study | None:
    if "study" not in top:
        return None
    study = top.section("study")
    if (kind := study.text("kind")) in _RESERVED_KINDS:
        cause = f"This version of Worthwhile does not have the {kind} study."
        raise InputError("not-supported", cause, place=study.place, remedy="Remove it, or use a newer version.")
    if kind is None:
        raise study.refuse("kind", "the name of a study", f'Add, say, kind = "{next(iter(_KINDS))}".')
    options, read = _KINDS[study.one_of("kind", list(_KINDS))]
    return read(top.section("study", [field.name for field in fields(options)]))
