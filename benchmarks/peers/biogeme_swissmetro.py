"""The Swissmetro panel with a normal time coefficient in Biogeme. Arguments: the data folder, the number of draws."""

import sys

from biogeme import models
from biogeme.expressions import Draws, MonteCarlo, PanelLikelihoodTrajectory, Variable, log
from swissmetro import OFFERED, database, estimate, free, utilities

table = database()
table.panel("person")
b_time = free("b_time_mean") + free("b_time_sd", 1.0) * Draws("z", "NORMAL_HALTON2")
probability = models.logit(utilities(b_time), OFFERED, Variable("choice"))
estimate(table, log(MonteCarlo(PanelLikelihoodTrajectory(probability))), number_of_draws=int(sys.argv[2]))
