"""Swissmetro for Biogeme: the table and the utilities that the three peer runs share."""

import json
import sys
from pathlib import Path

import pandas as pd
from biogeme.biogeme import BIOGEME
from biogeme.database import Database
from biogeme.expressions import Beta, Variable

MODES = {1: "TRAIN", 2: "SM", 3: "CAR"}
OFFERED = {code: Variable(f"offered_{mode}") for code, mode in MODES.items()}


def database():
    survey = pd.read_csv(Path(sys.argv[1]) / "swissmetro.csv")
    survey = survey[survey["PURPOSE"].isin([1, 3]) & (survey["CHOICE"] != 0)]
    columns = {"person": survey["ID"], "choice": survey["CHOICE"]}
    for mode in MODES.values():
        columns[f"time_{mode}"], columns[f"offered_{mode}"] = survey[f"{mode}_TT"] / 100, survey[f"{mode}_AV"]
        columns[f"cost_{mode}"] = survey[f"{mode}_CO"] * ((survey["GA"] == 0) | (mode == "CAR")) / 100
    return Database("swissmetro", pd.DataFrame(columns))


def free(name, start=0.0, lower=None, upper=None):
    return Beta(name, start, lower, upper, 0)


def utilities(b_time):
    constants, b_cost = {1: free("asc_train"), 2: 0, 3: free("asc_car")}, free("b_cost")
    return {
        code: constants[code] + b_time * Variable(f"time_{mode}") + b_cost * Variable(f"cost_{mode}")
        for code, mode in MODES.items()
    }


def estimate(table, log_likelihood, **options):
    model = BIOGEME(table, log_likelihood, generate_html=False, generate_yaml=False, save_iterations=False, **options)
    model.model_name = "swissmetro"
    result = model.estimate()
    parameters = {name: {"estimate": value} for name, value in result.get_beta_values().items()}
    print(json.dumps({"log_likelihood": result.final_log_likelihood, "parameters": parameters}))
