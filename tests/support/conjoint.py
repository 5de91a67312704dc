"""A simulated conjoint survey of yes-or-no attributes, with correlated normal tastes."""

import numpy as np

SIDES = "abc"


def conjoint(count, correlate=None, **sections):
    """Return the tables of a model in which every taste is normal, and by default all are correlated."""
    names = [f"b{k}" for k in range(count)]
    return {
        "data": {"choice": "choice", "person": "id"},
        "model": {"correlate": names if correlate is None else correlate},
        "random": dict.fromkeys(names, "normal"),
        "alternatives": {
            side: {"code": code, "utility": " + ".join(f"b{k} * x{k}_{side}" for k in range(count))}
            for code, side in enumerate(SIDES)
        },
        **sections,
    }


def choices_at(tastes, each, generator):
    """Return a table in which each row of `tastes` is a person who makes `each` choices."""
    people, count = tastes.shape
    levels = generator.integers(0, 2, (people * each, len(SIDES), count)).astype(float)
    utilities = (levels * np.repeat(tastes, each, axis=0)[:, None]).sum(axis=2)
    return {
        "id": np.repeat(np.arange(people), each),
        "old": np.repeat(np.arange(people) % 2, each),
        "choice": (utilities + generator.gumbel(size=utilities.shape)).argmax(axis=1),
        **{f"x{k}_{side}": levels[:, j, k] for k in range(count) for j, side in enumerate(SIDES)},
    }


def simulated_conjoint(count, people, each=12, rank=None, seed=1):
    """Return a table, and the true means and standard deviations by the names that a result gives them."""
    generator = np.random.default_rng(seed)
    means, sds = generator.uniform(-1, 1, count), generator.uniform(0.6, 1.4, count)
    shared = generator.normal(size=(count, rank or 3))
    factor = shared if rank else np.hstack([0.4 * shared, np.eye(count)])
    factor *= (sds / np.linalg.norm(factor, axis=1))[:, None]
    tastes = means + generator.standard_normal((people, factor.shape[1])) @ factor.T
    truth = {f"b{k}_{key}": values[k] for key, values in (("mean", means), ("sd", sds)) for k in range(count)}
    return choices_at(tastes, each, generator), truth
