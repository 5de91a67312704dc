"""From a `Model` to a model file."""

import math
import re
import tomllib
from collections.abc import Mapping, MutableMapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from ...data.missing import EVERY_COLUMN
from ...data.read.encodings import code_page
from ...files import encoding_of
from ...messages import InputError
from ..answers import kind_of
from ..families import family_of
from ..spec.model import FORMAT_VERSION, Model, Parameter, RandomTerm, Structure
from ..spec.records import entries_of
from .reader import CODE_PAGE, parse_model

_INLINE_UNDER = ("parameters", "random", "units", "study", "numbering", "products", "costs")
# The order of the keys in a new file; any others follow. Saved Monte Carlo tests hold checksums of the text.
_ORDER = {
    "": "format name doubts data attributes model define parameters random classes alternatives nests response answers "
    "joint wtp values packages markets scenarios forecast estimation",
    "data": "file sheet header_row encoding separator decimal missing keep choice ranking situation alternative "
    "chosen rank worst dual person weight drop_always holdback opt_out",
    "response": "observed between mean sd when censored_below censored_above truncated_below",
}
_TEXT_OR_COMMENT = re.compile(
    r'"""(?s:.*?)"""|\'\'\'(?s:.*?)\'\'\'|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|(#[\t -~\x80-\U0010ffff]*)'
)


def model_text(model: Model, previous: str = "") -> str:
    """Return the model file. The comments and the order of `previous`, an earlier version of it, are kept.

    A comment whose place is gone moves to the top.
    """
    tables, text = _tables(model), ""
    with suppress(TOMLKitError, ValueError, RecursionError):
        if previous:
            merged = tomlkit.dumps(_updated(tomlkit.parse(previous), tables))
            reread = tomllib.loads(merged)
            text = merged * (reread == tables and list(reread.get("alternatives", ())) == list(model.alternatives))
    text = text or tomlkit.dumps(_updated(tomlkit.document(), tables))
    kept = set(_comments(text))
    return "".join(f"{comment}\n" for comment in _comments(previous) if comment not in kept) + text


def _comments(text: str) -> list[str]:
    return [comment.rstrip() for comment in _TEXT_OR_COMMENT.findall(text) if comment]


def model_bytes(model: Model, previous: bytes = b"") -> bytes:
    """Return the model file as it is saved over `previous`, and refuse one that could not be opened again.

    It is in UTF-8. But nothing says which older code page a file is in, so its comments stay the very bytes that they
    were, unless the model needs a letter that they cannot be saved with.
    """
    encoding, content = encoding_of(previous), b""
    if encoding is None:
        with suppress(UnicodeEncodeError):
            text = model_text(model, previous.decode(CODE_PAGE, "surrogateescape"))
            content = text.encode(CODE_PAGE, "surrogateescape")
    if not content:
        content = model_text(model, previous.decode(encoding or code_page(previous), "replace")).encode(
            errors="replace"
        )
    try:
        parse_model(content)
    except InputError as error:
        raise error.within(f"Nothing was saved, as '{model.name}' could not be opened again") from None
    return content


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
        elif name in _INLINE_UNDER or (
            name and key in ("define", "shares", "coefficients", "missing", "changes", "from", "to", "dual")
        ):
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
    """Return the keys of a record that differ from their defaults."""
    changed = {field.name: _plain(value) for field, value in entries_of(record) if value != field.default}
    return {name: value for name, value in changed.items() if value != {}}


def _in_order(table: Mapping[str, Any], name: str) -> dict[str, Any]:
    return {key: table[key] for key in (*_ORDER.get(name, "").split(), *table) if key in table}


def _parameter(parameter: Parameter) -> Any:
    bounds = {key: bound for key in ("lower", "upper") if math.isfinite(bound := getattr(parameter, key))}
    if parameter.fixed or bounds:
        return _plain({"fixed" if parameter.fixed else "start": parameter.start, **bounds})
    return _plain(parameter.start)


def _random_term(term: RandomTerm) -> Any:
    given = {key: value for key, value in (("mean", term.mean), (term.spread_key, term.spread)) if value is not None}
    return {"distribution": term.distribution, **given} if given else term.distribution


def _tables(model: Model) -> dict[str, Any]:
    tables = {
        "format": FORMAT_VERSION,
        **_changed(replace(model, answers=(), structure=Structure())),
        "name": model.name,
    }
    tables["data"] = _in_order(tables.get("data", {}) | _changed(model.choice), "data")
    tables["model"] = _changed(replace(model.structure, settings={})) | dict(model.structure.settings)
    for answer in model.with_named_answers(()).further_answers:
        tables[kind_of(answer).table] = _in_order(_changed(answer), kind_of(answer).table)
    tables["answers"] = {name: {"kind": one.kind, **_changed(one)} for name, one in model.named_answers.items()}
    for entry in tables["answers"].values():
        del entry["name"]
    if len(model.data.long.situation) == 1:
        tables["data"]["situation"] = model.data.long.situation[0]
    if list(model.data.missing) == [EVERY_COLUMN]:
        tables["data"]["missing"] = tables["data"]["missing"][EVERY_COLUMN]
    for name, parameter in model.parameters.items():
        tables["parameters"][name] = _parameter(parameter)
    for name, term in model.random.items():
        tables["random"][name] = _random_term(term)
    for name, alternative in model.alternatives.items():
        entry = _changed(replace(alternative, utility="0", terms=None)) | {"utility": alternative.utility}
        listed = family_of(model).terms_key
        tables["alternatives"][name] = entry | ({listed: list(alternative.terms or ())} if listed else {})
    for entry in tables.get("scenarios", {}).values():
        entry |= entry.pop("changes", {})
    if response := model.response:  # these have no default in a file
        tables["response"] |= {"mean": response.error.mean, "sd": response.error.sd}
    if model.outputs.study:
        tables["study"] = {"kind": model.outputs.study.kind, **tables.get("study", {})}
    for name, latent in model.classes.items():
        tables["classes"][name] = {"membership": latent.membership, **tables["classes"][name]}
    return _in_order({key: value for key, value in tables.items() if value != {}}, "")
