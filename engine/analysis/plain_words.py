"""The survey's own words for a model's parameters and columns, in tables and messages."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from ..messages import Message
from ..model.edit.builder.lines import coefficient_words
from ..model.spec.coefficients import behind, moved_by
from ..model.spec.model import Model
from ..model.spec.names import cholesky_name
from ..model.spec.terms import split_utility


def parameter_words(model: Model) -> dict[str, str]:
    """Return words for the coefficients, random terms and parameters that have any, such as "Price, spread"."""
    words = coefficient_words(model)
    for name, term in model.random.items():
        own = words.get(name, name)
        of = " of the log" * bool(term.log_sign)
        words |= {term.mean_name(name): f"{own}, mean{of}", term.spread_name(name): f"{own}, spread{of}"}
    correlated = model.structure.correlate
    for position, name in enumerate(correlated):
        for other in correlated[: position + 1]:
            own, theirs = words.get(name, name), words.get(other, other)
            words[cholesky_name(name, other)] = f"{own}, " + (
                "own spread" if other == name else f"spread with {theirs}"
            )
            words[f"corr_{other}_{name}"] = f"{theirs} with {own}, correlation"
    for name, latent in model.classes.items():
        words[f"share_{name}"] = f"{name}, share"
        for part in split_utility(model, latent.membership):
            if part.coefficient:
                trait = "" if part.expression == "1" else f" × {part.expression}"
                words[part.coefficient] = f"{name}, membership{trait}"
    for name in model.define:
        if moved := moved_by(model, name):
            own = next((words[one] for one in behind(model, name)[::-1] if one in words), name)
            words[moved.shift] = f"{own}, moved by {moved.attitude}"
    for answer in model.named_answers.values():
        words |= {name: f"{answer.name}, threshold {k}" for k, name in enumerate(answer.implied_parameters, 1)}
    for name, nest in model.nests.items():
        if (logsum := (nest.logsum or "").strip()) in model.parameters:
            words.setdefault(logsum, f"{name}, θ")
    return words


def shown_names(models: Iterable[Model]) -> dict[str, str]:
    """Return what tables call the models' parameters. Whoever declares no attributes knows them by their names."""
    words: dict[str, str] = {}
    for model in models:
        words = (parameter_words(model) if model.outputs.attributes else {}) | words
    return words


def column_words(model: Model) -> dict[str, str]:
    """Return the label of each column that an attribute declares."""
    return {column: one.label or name for name, one in model.outputs.attributes.items() for column in one.columns}


def with_labels(messages: Iterable[Message], words: Mapping[str, str]) -> list[Message]:
    """Give each message the words for the names that it quotes. Its text keeps the names, for scripts."""

    def labelled(message: Message) -> Message:
        text = " ".join([message.text, *(f"'{name}'" for name in (*message.subjects, *message.repair[1:]))])
        found = {name: label for name, label in words.items() if label != name and f"'{name}'" in text}
        return replace(message, labels=tuple((found | dict(message.labels)).items()))

    return [labelled(message) for message in messages]


def words_of(model: Model) -> dict[str, str]:
    return column_words(model) | parameter_words(model)
