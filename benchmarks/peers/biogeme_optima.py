"""Optima with a latent attitude and nine indicators in Biogeme. Arguments: the data folder, the number of draws."""

import sys
from pathlib import Path

import pandas as pd
from biogeme import models
from biogeme.database import Database
from biogeme.expressions import Draws, Elem, MonteCarlo, Variable, exp, log
from swissmetro import estimate, free

INDICATORS = ("Envir01", "Envir02", "Envir06", "Mobil03", "Mobil05", "Mobil08", "Mobil09", "Mobil10", "LifSty07")
TRAITS = {
    "manager": "SocioProfCat == 1",
    "parents": "FreqCarPar == 4",
    "high": "Education >= 6",
    "low": "Education <= 3",
    "school": "ModeToSchool == 1",
}
ROOT_TWO_PI = 2.5066282746310002

survey = pd.read_csv(Path(sys.argv[1]) / "optima.csv").query(
    "Choice != -1 and OccupStat in (1, 2) and NbTrajects != 1 and NbCar != -1 and TimePT != 0 and TimeCar != 0 "
    "and distance_km != 0 and not (Choice == 1 and CarAvail == 3)"
)
columns = survey[["Choice", "TimePT", "TimeCar", "MarginalCostPT", "CostCarCHF", "distance_km", *INDICATORS]].assign(
    has_car=survey["CarAvail"] != 3,
    to_work=survey["TripPurpose"] == 1,
    **{name: survey.eval(test) for name, test in TRAITS.items()},
    **{f"has_{name}": survey[name].between(1, 5) for name in INDICATORS},
)

attitude = free("g_0") + free("sigma", 1.0) * Draws("z", "NORMAL_HALTON2")
for name in TRAITS:
    attitude += free(f"g_{name}") * Variable(name)
b_cost, to_work = free("b_cost"), Variable("to_work")
utilities = {
    0: free("asc_public") + free("b_time_public") * Variable("TimePT") / 60 + b_cost * Variable("MarginalCostPT"),
    1: free("asc_car")
    + free("b_time_car") * Variable("TimeCar") / 60
    + b_cost * Variable("CostCarCHF")
    + free("b_minded") * attitude,
    2: Variable("distance_km") * (to_work * free("b_work") + (1 - to_work) * free("b_other")),
}
likelihood = models.logit(utilities, {0: 1, 1: Variable("has_car"), 2: 1}, Variable("Choice"))
for name in INDICATORS:
    mean = -attitude if name == INDICATORS[0] else free(f"a_{name}", 3.0) + free(f"l_{name}") * attitude
    sd = free(f"s_{name}", 1.0, 0.01)
    error = (Variable(name) - mean) / sd
    likelihood *= Elem({0: 1, 1: exp(-error * error / 2) / (sd * ROOT_TWO_PI)}, Variable(f"has_{name}"))
# Its Hessian at 1,000 draws needs more than 23 GB, so it is spared that.
options = {"number_of_draws": int(sys.argv[2]), "calculating_second_derivatives": "never"}
estimate(Database("optima", columns.astype(float)), log(MonteCarlo(likelihood)), **options)
