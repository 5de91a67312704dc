"""Edits to what a model takes from each choice: the first pick alone, a ranking, the worst, or a follow-up."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from ....data.dataset import Dataset
from ....formula.syntax import bracketed, literal, quote_name
from ...binding.scope import Scope
from ...likelihood.sample import bind
from ...spec.answers import DualResponse
from ...spec.model import Alternative, Model, Parameter
from ...spec.names import fresh, slug, tidied
from ...spec.records import updated
from ..utilities import remove_alternative

WORST, TAKES = "worst", "takes"  # the columns of answers that are simulated on a design


def _fitting(before: Model, after: Model) -> Model:
    """Drop what `[model]` says of picks that the model no longer has."""
    if not after.choice.worst or after.is_ranked:
        after = updated(after, best_worst="sequential")
    return tidied(before, after if after.has_later_picks else updated(after, stage_scales=()))


def with_ranks(model: Model, ranks: Mapping[str, str | None]) -> Model:
    """Give some alternatives the formula for their place, in a wide table."""
    ranked = {name: replace(one, rank=ranks.get(name, one.rank)) for name, one in model.alternatives.items()}
    return _fitting(model, replace(model, alternatives=ranked).with_data(choice=None, ranking=()))


def with_first(model: Model, **keys: str | Sequence[str] | None) -> Model:
    """Read the first pick, and any further places, by one of `choice`, `chosen`, `ranking` and `rank`."""
    unranked = {name: replace(one, rank=None) for name, one in model.alternatives.items()}
    blank = {"choice": None, "chosen": None, "ranking": (), "rank": None}
    return _fitting(model, replace(model, alternatives=unranked).with_data(**blank | keys))


def with_full_ranking(model: Model) -> Model:
    """Ask a design's people for every place, each in a column of its own."""
    return with_first(
        model, ranking=tuple(f"place_{k + 1}" for k in range(len(model.alternatives) - bool(model.choice.dual)))
    )


def with_worst(model: Model, formula: str | None) -> Model:
    return _fitting(model, model.with_data(worst=formula))


def with_follow_up(model: Model, takes: str | None, columns: Collection[str]) -> Model:
    """Make the choice a dual response, with an alternative for taking nothing; or with None a forced choice again."""
    dual = model.choice.dual
    if takes is None:
        return _fitting(model, remove_alternative(model, dual.none)) if dual else model
    if dual:
        return model.with_data(dual=replace(dual, takes=takes))
    none = fresh("none", model.alternatives)
    constant = fresh(f"asc_{none}", {*model.own_names, *columns})
    model = replace(
        model,
        alternatives={**model.alternatives, none: Alternative(utility=quote_name(constant))},
        parameters={**model.parameters, constant: Parameter()},
    )
    return model.with_data(dual=DualResponse(none=none, takes=takes))


def without_ranking(model: Model) -> Model:
    """Take the first place of a ranking as the choice."""
    if not model.is_ranked:
        return model
    if model.choice.ranking:
        return with_first(model, choice=model.choice.ranking[0])

    def is_first(rank: str | None) -> str:
        return f"not missing({rank}) and {bracketed(rank)} == 1" if rank else "0"

    if model.data.is_long:
        return with_first(model, chosen=is_first(model.choice.rank))
    ranked = {name: one.rank for name, one in model.alternatives.items() if one.rank}
    tests = "".join(f"if({is_first(rank)}, {literal(model.code(name))}, " for name, rank in ranked.items())
    is_text = any(isinstance(model.code(name), str) for name in ranked)
    return with_first(model, choice=f"{tests}{literal('?') if is_text else -1}{')' * len(ranked)}")


def first_choice_only(model: Model) -> Model:
    """Return the model without its later picks. The choice of a dual response is then the forced one."""
    return without_ranking(with_follow_up(with_worst(model, None), None, ()))


def with_picks_read_as(model: Model, entries: Sequence[str]) -> Model:
    """Read the ranking and the worst anew, from keys of `[data]` that are each followed by a formula.

    `ranking` comes once for each place, and `ranks` once for each alternative. With none, only the first pick counts.
    """
    given: dict[str, list[str]] = {}
    for key, formula in zip(entries[::2], entries[1::2], strict=True):
        given.setdefault(key, []).append(formula)
    model = with_worst(model, next(iter(given.pop("worst", ())), None))
    if "ranks" in given:
        return with_ranks(model, dict(zip(model.alternatives, given["ranks"], strict=False)))
    keys = {key: tuple(own) if key == "ranking" else own[0] for key, own in given.items()}
    if not keys.keys() <= {"choice", "chosen", "ranking", "rank"}:
        raise KeyError(keys)
    return with_first(model, **keys) if keys else without_ranking(model)


def later_stages(model: Model, dataset: Dataset) -> list[str]:
    """Return the labels of the picks after the first that the table's choices reach."""
    return [stage.label for stage in bind(Scope(model, dataset.columns), dataset).stages[1:]]


def with_stage_scales(model: Model, labels: Sequence[str], columns: Collection[str]) -> Model:
    """Give each later stage, of which these are the labels, a scale of its own; with none, take the scales away."""
    plain = tidied(model, updated(model, stage_scales=()))
    taken, names = {*plain.own_names, *columns}, []
    for label in labels:
        names.append(fresh(f"scale_{slug(label.removesuffix(' place'))}", taken))
        taken.add(names[-1])
    parameters = {**plain.parameters, **dict.fromkeys(names, Parameter(start=1))}
    return updated(plain, stage_scales=("1", *map(quote_name, names)), parameters=parameters) if names else plain
