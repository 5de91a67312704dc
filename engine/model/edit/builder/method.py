"""When a mixed model is better estimated by Bayes."""

from ....data.dataset import Dataset
from ....messages import Message, counted
from ...spec.model import BAYES, BOUNDED_DISTRIBUTIONS, Model

_MANY_CORRELATED = 15
_MUCH_WORK = 150_000  # people × entries of the tastes' covariance


def slow_by_likelihood(model: Model, dataset: Dataset) -> Message | None:
    """Return a note if the likelihood has too many correlated tastes to be quick, and Bayes takes their kind."""
    count, person = len(model.structure.correlate), model.data.person
    is_bounded = any(term.distribution in BOUNDED_DISTRIBUTIONS for term in model.random.values())
    if model.estimation.method == BAYES or count < 2 or model.classes or model.data.weight or is_bounded:
        return None
    people = len(dataset.columns[person].levels[1]) if person and person in dataset.columns else 0
    if count <= _MANY_CORRELATED and people * count * (count + 1) // 2 <= _MUCH_WORK:
        return None
    whose = f" for {counted(people, 'person', 'people')}" * bool(people)
    return Message(
        level="note",
        code="slow-by-likelihood",
        cause=f"With {count} correlated tastes{whose}, a fit by likelihood may take a minute or more.",
        remedy="Bayes suits a model of this size, and can be stopped with what it has.",
        repair=("method", BAYES),
    )
