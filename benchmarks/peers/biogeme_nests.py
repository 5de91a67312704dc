"""Swissmetro's nested or cross-nested logit in Biogeme. Arguments: the data folder, "nested" or "cross_nested"."""

import sys

from biogeme import models, nests
from biogeme.expressions import Variable
from swissmetro import MODES, OFFERED, database, estimate, free, utilities

offers, existing = (utilities(free("b_time")), OFFERED), free("mu_existing", 1, 1, 10)
if sys.argv[2] == "nested":
    tree = nests.NestsForNestedLogit(list(MODES), (nests.OneNestForNestedLogit(existing, [1, 3]),))
    estimate(database(), models.lognested(*offers, tree, Variable("choice")))
else:
    alpha = free("alpha", 0.5, 0, 1)
    pair = (
        nests.OneNestForCrossNestedLogit(existing, {1: alpha, 3: 1.0}),
        nests.OneNestForCrossNestedLogit(free("mu_public", 1, 1, 10), {1: 1 - alpha, 2: 1.0}),
    )
    estimate(database(), models.logcnl(*offers, nests.NestsForCrossNestedLogit(list(MODES), pair), Variable("choice")))
