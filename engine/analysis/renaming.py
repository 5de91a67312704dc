"""Carrying a fit over to a model that differs from its own only in the names of its alternatives."""

from dataclasses import replace

from ..estimation.fit import Fit
from ..messages import Message
from ..model.edit.utilities import rename_alternative
from ..model.likelihood.likelihood import build_likelihood
from ..model.spec.model import Model
from .analyse import same_fit


def renames_alternatives(fit: Fit, model: Model) -> bool:
    """Whether the model is the fitted one after some alternatives were renamed, with its parameters in their places."""
    before, columns = fit.likelihood.model, fit.likelihood.sample.frame.dataset.columns
    pairs = [(old, new) for old, new in zip(before.alternatives, model.alternatives, strict=False) if old != new]
    if not pairs or any(new in before.alternatives for _, new in pairs):
        return False
    for old, new in pairs:
        before = rename_alternative(before, old, new, columns)
    # Two models are equal whatever the order of their entries, but estimates and draws go by that order.
    is_in_order = all(list(getattr(before, key)) == list(getattr(model, key)) for key in ("parameters", "random"))
    return is_in_order and same_fit(before, model)


def with_alternative_names(fit: Fit, model: Model) -> Fit:
    """Return the fit as one of a model for which `renames_alternatives` holds."""
    before = fit.likelihood.model
    likelihood = build_likelihood(model, fit.likelihood.sample.frame.dataset)
    names = dict(zip(before.alternatives, model.alternatives, strict=True))
    names |= zip(fit.estimates.names, likelihood.parameters, strict=True)
    return replace(
        fit,
        likelihood=likelihood,
        estimates=replace(fit.estimates, names=tuple(likelihood.parameters)),
        messages=tuple(_reworded(message, names) for message in fit.messages),
    )


def _reworded(message: Message, names: dict[str, str]) -> Message:
    def reworded(text: str) -> str:
        for old, new in names.items():
            text = text.replace(f"'{old}'", f"'{new}'")
        return text

    return replace(
        message,
        cause=reworded(message.cause),
        place=reworded(message.place),
        remedy=reworded(message.remedy),
        subjects=tuple(names.get(name, name) for name in message.subjects),
        repair=(*message.repair[:1], *(names.get(name, name) for name in message.repair[1:])),
    )
