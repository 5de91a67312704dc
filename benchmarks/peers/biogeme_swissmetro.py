"""The Swissmetro panel with a normal time coefficient in Biogeme. Arguments: the data folder, the number of draws."""

import json
import sys
from pathlib import Path

import pandas as pd
from biogeme import models
from biogeme.biogeme import BIOGEME
from biogeme.database import Database
from biogeme.expressions import Beta, Draws, MonteCarlo, PanelLikelihoodTrajectory, Variable, log

survey = pd.read_csv(Path(sys.argv[1]) / "swissmetro.csv")
survey = survey[survey["PURPOSE"].isin([1, 3]) & (survey["CHOICE"] != 0)]
pays = survey["GA"] == 0
database = Database(
    "swissmetro",
    pd.DataFrame(
        {
            "person": survey["ID"],
            "choice": survey["CHOICE"],
            **{f"time_{mode}": survey[f"{mode}_TT"] / 100 for mode in ("TRAIN", "SM", "CAR")},
            **{f"offered_{mode}": survey[f"{mode}_AV"] for mode in ("TRAIN", "SM", "CAR")},
            "cost_TRAIN": survey["TRAIN_CO"] * pays / 100,
            "cost_SM": survey["SM_CO"] * pays / 100,
            "cost_CAR": survey["CAR_CO"] / 100,
        }
    ),
)
database.panel("person")


def free(name, start=0.0):
    return Beta(name, start, None, None, 0)


b_time = free("b_time_mean") + free("b_time_sd", 1.0) * Draws("z", "NORMAL_HALTON2")
b_cost = free("b_cost")
modes = {1: ("TRAIN", free("asc_train")), 2: ("SM", 0), 3: ("CAR", free("asc_car"))}
utilities = {
    code: constant + b_time * Variable(f"time_{mode}") + b_cost * Variable(f"cost_{mode}")
    for code, (mode, constant) in modes.items()
}
offered = {code: Variable(f"offered_{mode}") for code, (mode, _) in modes.items()}
probability = models.logit(utilities, offered, Variable("choice"))
model = BIOGEME(
    database,
    log(MonteCarlo(PanelLikelihoodTrajectory(probability))),
    number_of_draws=int(sys.argv[2]),
    generate_html=False,
    generate_yaml=False,
    save_iterations=False,
)
model.model_name = "swissmetro_panel"
result = model.estimate()
parameters = {name: {"estimate": estimate} for name, estimate in result.get_beta_values().items()}
print(json.dumps({"log_likelihood": result.final_log_likelihood, "parameters": parameters}))
