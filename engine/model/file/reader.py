"""From a model file to a `Model`. The records say what each key holds; here is only what the file writes otherwise."""

import math
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, get_args

from ...data.join.joined import PeopleJoin
from ...data.missing import EVERY_COLUMN, Codes
from ...data.read.reading import DECIMALS, SEPARATORS, Reading
from ...files import encoding_of, read_bytes
from ...messages import InputError, listing
from ..answers import ANSWERS
from ..families import FAMILIES, LOGIT
from ..families.base import Family
from ..spec.answers import Choice, NamedAnswer
from ..spec.design import NONE, Design
from ..spec.limits import MAX_FILE_BYTES, check_size, require_at_most
from ..spec.model import DISTRIBUTIONS, FORMAT_VERSION, Alternative, Model, Parameter, RandomTerm, Scenario, Structure
from ..spec.records import keys_of
from ..spec.source import DataSource
from ..spec.study_options import Study, Valuation
from .fields import RecordReader, code, each, flag, formula, number, one_of, text, whole
from .sections import Section

CODE_PAGE = "cp1252"  # of a model file that is not in Unicode
_FURTHER = [kind for kind in ANSWERS if kind.table not in ("data", "answers")]
_NAMED = {kind.record.kind: kind.record for kind in ANSWERS if kind.table == "answers"}
_TABLES = (
    "format",
    "model",
    *(kind.table for kind in _FURTHER),
    *(k for k in keys_of(Model) if k not in keys_of(Structure)),
)


def load_model(path: Path) -> Model:
    return parse_model(read_bytes(path), path.stem)


def parse_model(content: bytes, default_name: str = "Model") -> Model:
    require_at_most(len(content), MAX_FILE_BYTES, "bytes")
    try:
        tables = tomllib.loads(content.decode(encoding_of(content) or CODE_PAGE, errors="replace"))
    except (ValueError, RecursionError) as error:
        remedy = "Check the quotes and brackets there. A formula goes in quotes, and a path takes / between folders."
        raise InputError("bad-file", f"The model file is not valid TOML: {error}.", remedy=remedy) from None
    return model_from_tables(tables, default_name)


def model_from_tables(tables: Mapping[str, Any], default_name: str = "Model") -> Model:
    """Return the model that a parsed model file states."""
    top = Section(tables, "")
    if "format" in top and (version := whole(top, "format")) != FORMAT_VERSION:
        cause = f"The model file is in format {version}; this version of Worthwhile reads format {FORMAT_VERSION}."
        raise InputError("newer-format", cause, remedy="Open it in a newer version.")
    top = Section(tables, "", _TABLES)
    data = top.section("data", (*keys_of(DataSource), *keys_of(Choice)))
    choice, structure = _READER.record(Choice, data), _structure(top.section("model"))
    further = (_READER.table(kind.record, top, kind.table) for kind in _FURTHER if kind.table in top)
    listed, family = top.section("alternatives"), FAMILIES[structure.kind]
    model = _READER.record(
        Model,
        top,
        name=(top.raw("name") is not None and text(top, "name")) or default_name,
        data=_READER.record(DataSource, data),
        answers=(*[choice] * (choice != Choice()), *further, *_named_answers(top.section("answers"))),
        structure=structure,
        alternatives={name: _alternative(listed, name, family) for name in listed},
    )
    _check(model, top)
    if "design" not in top:
        return model
    from ..edit.design import with_design_columns, with_none

    if (design := model.outputs.design) and design.items and not model.alternatives:
        from ..edit.builder.items import item_plan

        return replace(item_plan(design, model.name), estimation=model.estimation)
    model = model if "data" in top else with_design_columns(model)
    return with_none(model, True) if NONE in top.section("design") and flag(top.section("design"), NONE) else model


def _check(model: Model, top: Section) -> None:
    """Refuse what only several tables together show to be wrong."""
    for name, alternative in () if isinstance(model.outputs.study, Valuation) else model.alternatives.items():
        if (entry := top.section("alternatives").section(name)).raw("utility") is None and not alternative.terms:
            raise entry.refuse("utility", "a formula or a number", 'Add utility = "...".')
    if "joint" in top and model.joint.stated not in model.define:
        remedy = "Define a name that is 1 in the stated rows."
        raise top.section("joint").refuse("stated", "the name of a definition", remedy)
    for name in model.outputs.packages:
        if "to" not in (entry := top.section("packages").section(name, ("from", "to"))):
            raise entry.refuse("to", "the attributes that change", 'Add, say, to = { form = "Tablet" }.')
    if "base" in model.outputs.scenarios:
        cause = "A scenario is called 'base', which stands for no change."
        raise InputError("ambiguous-name", cause, place="In [scenarios].", remedy="Give it another name.")
    check_size(model)


def _structure(given: Section) -> Structure:
    family = LOGIT if given.raw("kind") is None else FAMILIES[one_of(list(FAMILIES), given, "kind")]
    given.allow([*(key for key in keys_of(Structure) if key != "settings"), *family.settings])
    settings = {key: formula(given, key) for key in family.settings if key in given}
    return _READER.record(Structure, given, settings=settings)


def _alternative(alternatives: Section, name: str, family: Family) -> Alternative:
    listed = family.terms_key
    entry = alternatives.section(
        name, [*(key for key in keys_of(Alternative) if key != "terms"), *filter(None, [listed])]
    )
    terms = None if listed is None else each(formula, entry, listed) if listed in entry else ()
    return _READER.record(Alternative, entry, terms=terms)


def _named_answers(answers: Section) -> Iterator[NamedAnswer]:
    for name in answers:
        if "kind" not in (entry := answers.section(name)):
            raise entry.refuse("kind", f"one of {listing(_NAMED)}", f'Add, say, kind = "{next(iter(_NAMED))}".')
        record = _NAMED[one_of(list(_NAMED), entry, "kind")]
        entry.allow([key for key in keys_of(record) if key != "name"])
        yield _READER.record(record, entry, name=name)


def _parameter(parameters: Section, name: str) -> Parameter:
    with parameters.placing(name):
        if not isinstance(parameters.raw(name), Mapping):
            return Parameter(start=number(parameters, name))
        entry = parameters.section(name, keys_of(Parameter))
        if isinstance(entry.raw("fixed"), bool):
            raise entry.refuse("fixed", "the number at which the parameter is held", "Write, say, { fixed = 0 }.")
        given = {key: number(entry, key) for key in entry}
        lower, upper = given.get("lower", -math.inf), given.get("upper", math.inf)
        start = given.get("fixed", given.get("start", min(max(0.0, lower), upper)))
        return Parameter(start=start, lower=lower, upper=upper, fixed="fixed" in entry)


def _random_term(random: Section, name: str) -> RandomTerm:
    if not isinstance(random.raw(name), Mapping):
        return RandomTerm(distribution=one_of(DISTRIBUTIONS, random, name))
    term = _READER.record(RandomTerm, random.section(name, (*keys_of(RandomTerm), "sd")))
    entry = random.section(name, ("distribution", "mean", term.spread_key))
    return replace(term, spread=None if entry.raw(term.spread_key) is None else formula(entry, term.spread_key))


def _scenario(scenarios: Section, name: str) -> Scenario:
    """`remove` is a list and `add` a table, so columns of those names, which take formulas, can still be changed."""
    entry = scenarios.section(name)
    forms: dict[str, Any] = {"remove": list | tuple, "add": Mapping}
    special = {key: entry.raw(key) for key, form in forms.items() if isinstance(entry.raw(key), form)}
    changes = {column: formula(entry, column) for column in entry if column not in special}
    return _READER.record(Scenario, Section(special, entry.name), changes=changes)


def _study(top: Section, key: str) -> Study:
    study, kinds = top.section(key), {options.kind: options for options in get_args(Study)}
    if "kind" not in study:
        raise study.refuse("kind", "the name of a study", f'Add, say, kind = "{next(iter(kinds))}".')
    options: Study = _READER.table(kinds[one_of(list(kinds), study, "kind")], top, key)
    return options


def _design(top: Section, key: str) -> Design:
    return _READER.record(Design, top.section(key, (*keys_of(Design), NONE)))


def _people(data: Section, key: str) -> PeopleJoin:
    entry = data.section(key, keys_of(PeopleJoin))
    return _READER.record(PeopleJoin, entry, **({} if entry.raw("key") else {"key": entry.raw("by")}))


def _header_row(data: Section, key: str) -> int:
    if (row := whole(data, key)) < 1:
        raise data.refuse(key, "a row's number, counted from 1")
    return row


def _sign(signs: Mapping[str, str], data: Section, key: str) -> str:
    """A sign may be given as itself or by its name."""
    return {sign: name for name, sign in signs.items()}.get(text(data, key)) or one_of(list(signs), data, key)


def _missing(data: Section, key: str) -> Codes:
    if not isinstance(data.raw(key), Mapping):
        return {EVERY_COLUMN: codes} if (codes := each(code, data, key)) else {}
    columns = data.section(key)
    return {name: codes for name in columns if (codes := each(code, columns, name))}


_READER = RecordReader(
    {
        Parameter: _parameter,
        RandomTerm: _random_term,
        Scenario: _scenario,
        Study: _study,
        Design: _design,
        PeopleJoin: _people,
        (DataSource, "missing"): _missing,
        (Reading, "header_row"): _header_row,
        (Reading, "separator"): partial(_sign, SEPARATORS),
        (Reading, "decimal"): partial(_sign, DECIMALS),
    }
)
