"""From a `Model` to a model file."""

import math
import tomllib
from collections.abc import Mapping, MutableMapping
from dataclasses import fields
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from ...data.missing import EVERY_COLUMN
from ..spec.model import FORMAT_VERSION, Model, Parameter, RandomTerm

_INLINE_UNDER = ("parameters", "random", "units", "study")


def model_text(model: Model, previous: str = "") -> str:
    """Return the model file. The comments and the order of `previous`, an earlier version of it, are kept."""
    tables = _tables(model)
    fresh = tomlkit.dumps(_updated(tomlkit.document(), tables))
    try:
        merged = tomlkit.dumps(_updated(tomlkit.parse(previous), tables))
        reread = tomllib.loads(merged)
    except (TOMLKitError, ValueError):
        return fresh
    return merged if reread == tables and list(reread.get("alternatives", ())) == list(model.alternatives) else fresh


def _updated(target: Any, content: Mapping[str, Any], name: str = "") -> Any:
    for key in [key for key in target if key not in content]:
        del target[key]
    for key, value in content.items():
        if key in target and target[key] == value:
            continue
        if not isinstance(value, dict):
            target[key] = value
        elif isinstance(target.get(key), MutableMapping):
            _updated(target[key], value, key)
        elif name in _INLINE_UNDER or (name and key in ("define", "shares", "coefficients", "missing", "changes")):
            target[key] = _updated(tomlkit.inline_table(), value, key)
        else:
            only_tables = key not in _INLINE_UNDER and bool(value) and all(isinstance(v, dict) for v in value.values())
            target[key] = _updated(tomlkit.table(is_super_table=only_tables), value, key)
    return target


def _plain(value: Any) -> Any:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    if isinstance(value, tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    return _changed(value) if hasattr(value, "__dataclass_fields__") else value


def _changed(record: Any) -> dict[str, Any]:
    """Return the fields that differ from their defaults: a field's name is its key."""
    values = ((field, getattr(record, field.name)) for field in fields(record))
    changed = {field.name: _plain(value) for field, value in values if value != field.default}
    return {name: value for name, value in changed.items() if value != {}}


def _parameter(parameter: Parameter) -> Any:
    bounds = {key: bound for key in ("lower", "upper") if math.isfinite(bound := getattr(parameter, key))}
    if parameter.fixed or bounds:
        return _plain({"fixed" if parameter.fixed else "start": parameter.start, **bounds})
    return _plain(parameter.start)


def _random_term(term: RandomTerm) -> Any:
    given = {key: value for key, value in (("mean", term.mean), (term.spread_key, term.spread)) if value is not None}
    return {"distribution": term.distribution, **given} if given else term.distribution


def _tables(model: Model) -> dict[str, Any]:
    changed = _changed(model)
    changed.pop("name", None)
    options = {key: changed.pop(key) for key in ("kind", "scale", "nesting", "correlate") if key in changed}
    tables = {
        "format": FORMAT_VERSION,
        "name": model.name,
        "data": changed.pop("data", {}),
        "model": options,
        **changed,
    }
    if len(model.data.situation) == 1:
        tables["data"]["situation"] = model.data.situation[0]
    if list(model.data.missing) == [EVERY_COLUMN]:
        tables["data"]["missing"] = tables["data"]["missing"][EVERY_COLUMN]
    for name, parameter in model.parameters.items():
        tables["parameters"][name] = _parameter(parameter)
    for name, term in model.random.items():
        tables["random"][name] = _random_term(term)
    for name, alternative in model.alternatives.items():
        tables["alternatives"][name].pop("utility", None)
        tables["alternatives"][name]["utility"] = alternative.utility
    for entry in tables.get("scenarios", {}).values():
        entry |= entry.pop("changes", {})
    if model.response:
        tables["response"] = {**tables.get("response", {}), "mean": model.response.mean, "sd": model.response.sd}
    if model.study:
        tables["study"] = {"kind": model.study.kind, **tables.get("study", {})}
    for name, latent in model.classes.items():
        tables["classes"][name] = {"membership": latent.membership, **tables["classes"][name]}
    return {key: value for key, value in tables.items() if value != {}}
