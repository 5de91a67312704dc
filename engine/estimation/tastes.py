"""Each person's conditional tastes: what the model and their own choices together say of them."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import Floats
from ..formula.functions import exp
from ..formula.graph import ONE, ROW, total
from ..formula.kernel.evaluator import Runner
from ..frozen import frozen
from ..model.binding.scope import Context
from .fit import Fit
from .objective import Objective


@frozen(eq=False)
class Tastes:
    """Every array has an entry for each of `people`."""

    people: Sequence[str]
    means: Mapping[str, Floats]
    spreads: Mapping[str, Floats]  # how unsure each mean is
    class_probabilities: Mapping[str, Floats]


def conditional_tastes(fit: Fit, runner: Runner) -> Tastes:
    likelihood = fit.likelihood
    model, sample = likelihood.model, likelihood.sample
    rows = sample.frame.dataset.row_numbers[sample.frame.rows]
    people = sample.identifiers or [f"row {number}" for number in rows]
    if posterior := fit.posterior:
        own = (dict(zip(model.random, one.T, strict=True)) for one in (posterior.taste_means, posterior.taste_sds))
        return Tastes(people, next(own), next(own), {})
    chances = {
        latent: exp(log_value - likelihood.log_value) if len(model.classes) > 1 else ONE
        for latent, log_value in likelihood.class_log_values.items()
    }
    moments = {}
    for name in (*model.random, *model.class_names):
        nodes = {latent: likelihood.scope.named(name, Context(None, latent)) for latent in chances}
        if not any(node.level & ROW for node in nodes.values()):
            weighted = [(chances[latent] * node, node) for latent, node in nodes.items()]
            moments[name] = (total(first for first, _ in weighted), total(first * node for first, node in weighted))
    classes = {latent: chance for latent, chance in chances.items() if latent is not None}
    objective = Objective(likelihood, runner)
    outputs = [*(node for pair in moments.values() for node in pair), *classes.values()]
    found = objective.run(objective.evaluator(outputs), fit.theta, fit.simulation)[1].T
    means, squares = found[0 : 2 * len(moments) : 2], found[1 : 2 * len(moments) : 2]
    return Tastes(
        people=people,
        means=dict(zip(moments, means, strict=True)),
        spreads=dict(zip(moments, np.sqrt(np.maximum(squares - means**2, 0)), strict=True)),
        class_probabilities=dict(zip(classes, found[2 * len(moments) :], strict=True)),
    )
