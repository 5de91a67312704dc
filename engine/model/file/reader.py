"""From a model file to a `Model`."""

import math
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...files import encoding_of, read_bytes
from ...messages import InputError
from ..edit.design import ANSWERS, with_none
from ..spec.design import NONE
from ..spec.limits import MAX_FILE_BYTES, check_size, require_at_most
from ..spec.model import (
    DISTRIBUTIONS,
    FORMAT_VERSION,
    KINDS,
    NESTINGS,
    RESPONSE_FORMULAS,
    SAMPLINGS,
    Alternative,
    AttributeUnit,
    DataSource,
    Estimation,
    Joint,
    LatentClass,
    Model,
    Nest,
    Parameter,
    RandomTerm,
    Response,
    Value,
    Wtp,
)
from ..spec.study_options import Valuation
from .design_reader import read_design
from .file_settings import FILE_KEYS, file_settings
from .rows_reader import ROW_KEYS, read_row_keys
from .scenario_reader import read_forecast, read_scenarios
from .sections import Section
from .study_reader import read_study

_SECTIONS = (
    "data",
    "model",
    "define",
    "parameters",
    "random",
    "classes",
    "alternatives",
    "nests",
    "response",
    "joint",
    "wtp",
    "values",
    "scenarios",
    "forecast",
    "estimation",
    "study",
    "design",
)


def load_model(path: Path) -> Model:
    return parse_model(read_bytes(path), path.stem)


def parse_model(content: bytes, default_name: str = "Model") -> Model:
    require_at_most(len(content), MAX_FILE_BYTES, "bytes")
    try:
        tables = tomllib.loads(content.decode(encoding_of(content) or "cp1252", errors="replace"))
    except (ValueError, RecursionError) as error:
        remedy = "Check the quotes and brackets there. A formula goes in quotes, and a path takes / between folders."
        raise InputError("bad-file", f"The model file is not valid TOML: {error}.", remedy=remedy) from None
    return model_from_tables(tables, default_name)


def model_from_tables(tables: Mapping[str, Any], default_name: str = "Model") -> Model:
    version = Section(tables, "").whole("format")
    if version is not None and version != FORMAT_VERSION:
        cause = f"The model file is in format {version}; this version of Worthwhile reads format {FORMAT_VERSION}."
        raise InputError("newer-format", cause, remedy="Open it in a newer version.")
    top = Section(tables, "", ("format", "name", *_SECTIONS))
    options = top.section("model", ("kind", "scale", "correlate", "nesting"))
    study = read_study(top)
    parameters, random = top.section("parameters"), top.section("random")
    model = Model(
        name=top.text("name") or default_name,
        data=ANSWERS if "design" in top and "data" not in top else _data(top),
        kind=options.one_of("kind", KINDS),
        scale=options.formula("scale"),
        nesting=options.one_of("nesting", NESTINGS),
        correlate=options.texts("correlate"),
        define=top.formulas("define"),
        parameters={name: _parameter(parameters, name) for name in parameters},
        random={name: _random_term(random, name) for name in random},
        classes={
            name: LatentClass(membership=entry.formula("membership") or "0", define=entry.formulas("define"))
            for name, entry in top.sections("classes", ("membership", "define"))
        },
        alternatives={
            name: Alternative(
                utility=(entry.formula("utility") or "0")
                if isinstance(study, Valuation)
                else entry.required_formula("utility"),
                code=entry.code("code"),
                available=entry.formula("available"),
            )
            for name, entry in top.sections("alternatives", ("utility", "code", "available"))
        },
        nests={
            name: Nest(
                members=entry.texts("members"),
                logsum=entry.formula("logsum"),
                utility=entry.formula("utility"),
                shares=entry.formulas("shares"),
            )
            for name, entry in top.sections("nests", ("members", "logsum", "utility", "shares"))
        },
        response=_response(top),
        joint=_joint(top),
        wtp=_wtp(top),
        values={
            name: Value(formula=entry.required_formula("formula"), unit=entry.text("unit") or "")
            for name, entry in top.sections("values", ("formula", "unit"))
        },
        scenarios=read_scenarios(top),
        forecast=read_forecast(top),
        estimation=_estimation(top),
        study=study,
        design=read_design(top),
    )
    check_size(model)
    return with_none(model, True) if top.section("design").flag(NONE) else model


def _data(top: Section) -> DataSource:
    keys = (
        "file",
        *FILE_KEYS,
        "keep",
        "choice",
        "situation",
        "alternative",
        "chosen",
        "person",
        "weight",
        "drop_always",
        "holdback",
        *ROW_KEYS,
    )
    data = top.section("data", keys)
    return DataSource(
        file=data.text("file"),
        **file_settings(data),
        keep=data.formula("keep"),
        choice=data.formula("choice"),
        situation=data.texts("situation"),
        alternative=data.text("alternative"),
        chosen=data.formula("chosen"),
        person=data.text("person"),
        weight=data.formula("weight"),
        holdback=data.share("holdback"),
        drop_always=data.text("drop_always"),
        **read_row_keys(data),
    )


def _parameter(parameters: Section, name: str) -> Parameter:
    with parameters.placing(name):
        if not isinstance(parameters.raw(name), Mapping):
            return Parameter(start=parameters.number(name))
        entry = parameters.section(name, ("start", "lower", "upper", "fixed"))
        lower, upper = entry.number("lower", -math.inf), entry.number("upper", math.inf)
        if isinstance(entry.raw("fixed"), bool):
            raise entry.refuse("fixed", "the number at which the parameter is held", "Write, say, { fixed = 0 }.")
        start = entry.number("fixed" if "fixed" in entry else "start", min(max(0.0, lower), upper))
        return Parameter(start=start, lower=lower, upper=upper, fixed="fixed" in entry)


def _random_term(random: Section, name: str) -> RandomTerm:
    if not isinstance(random.raw(name), Mapping):
        return RandomTerm(distribution=random.one_of(name, DISTRIBUTIONS))
    distribution = random.section(name, ("distribution", "mean", "sd", "spread")).one_of("distribution", DISTRIBUTIONS)
    spread_key = RandomTerm(distribution=distribution).spread_key
    entry = random.section(name, ("distribution", "mean", spread_key))
    return RandomTerm(distribution=distribution, mean=entry.formula("mean"), spread=entry.formula(spread_key))


def _response(top: Section) -> Response | None:
    if "response" not in top:
        return None
    entry = top.section("response", (*RESPONSE_FORMULAS, "between", "coefficients", "answers_only"))
    given: dict[str, Any] = {key: entry.formula(key) for key in RESPONSE_FORMULAS}
    return Response(
        **given | {key: entry.required_formula(key) for key in ("mean", "sd")},
        between=entry.formula_pair("between"),
        coefficients=entry.formulas("coefficients"),
        answers_only=entry.flag("answers_only"),
    )


def _joint(top: Section) -> Joint:
    joint = top.section("joint", ("stated", "scale_stated_only", "file", "columns", "same_people"))
    if "joint" in top and joint.text("stated") not in top.section("define"):
        raise joint.refuse("stated", "the name of a definition", "Define a name that is 1 in the stated rows.")
    matched = joint.section("columns")
    return Joint(
        stated=joint.text("stated"),
        scale_stated_only=joint.flag("scale_stated_only"),
        file=joint.text("file"),
        columns={name: matched.text(name) or name for name in matched},
        same_people=joint.flag("same_people", default=True),
    )


def _wtp(top: Section) -> Wtp:
    wtp = top.section("wtp", ("cost", "currency", "cost_per", "units"))
    return Wtp(
        cost=wtp.texts("cost"),
        currency=wtp.text("currency") or "",
        cost_per=wtp.positive("cost_per"),
        units={
            name: AttributeUnit(per=entry.positive("per"), name=entry.text("name") or "", more=entry.flag("more"))
            for name, entry in wtp.sections("units", ("per", "name", "more"))
        },
    )


def _estimation(top: Section) -> Estimation:
    entry = top.section("estimation", ("draws", "sampling", "seed", "starts"))
    with entry.placing():
        return Estimation(
            draws=entry.whole("draws"),
            sampling=entry.one_of("sampling", SAMPLINGS),
            seed=entry.whole("seed") or 0,
            starts=entry.whole("starts"),
        )
