"""What hierarchical Bayes gives."""

from ..arrays import Floats
from ..frozen import frozen


@frozen(eq=False)
class Traces:
    """The log-likelihood of everybody's answers at their own tastes, in each chain, at every `spacing`th iteration."""

    log_likelihoods: Floats  # (points, chains)
    spacing: int
    warm_up: int  # the iterations at the start that do not count

    @property
    def is_warmed_up(self) -> bool:
        return len(self.log_likelihoods) * self.spacing > self.warm_up


@frozen(eq=False, kw_only=True)
class Posterior:
    """`draws` are thinned. All else rests on more of them."""

    draws: Floats  # (iterations, chains, parameters)
    mean: Floats
    covariance: Floats
    r_hats: Floats
    effective_sizes: Floats
    iterations: int  # of each chain, after its warm-up
    taste_means: Floats  # (people, random terms)
    taste_sds: Floats
    traces: Traces

    @property
    def pooled(self) -> Floats:
        """The draws of all chains, as (draws, parameters)."""
        return self.draws.reshape(-1, self.draws.shape[2])
