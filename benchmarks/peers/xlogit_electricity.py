"""Electricity with six normal terms in xlogit. Arguments: the data folder, the number of draws."""

import json
import sys
from pathlib import Path

import pandas as pd
from xlogit import MixedLogit

ATTRIBUTES = ["pf", "cl", "loc", "wk", "tod", "seas"]

survey = pd.read_csv(Path(sys.argv[1]) / "electricity_long.csv")
model = MixedLogit()
model.fit(
    X=survey[ATTRIBUTES],
    y=survey["choice"],
    varnames=ATTRIBUTES,
    alts=survey["alt"],
    ids=survey["chid"],
    panels=survey["id"],
    randvars=dict.fromkeys(ATTRIBUTES, "n"),
    n_draws=int(sys.argv[2]),
    verbose=0,
)
names = [f"b_{name}_{part}" for part in ("mean", "sd") for name in ATTRIBUTES]
parameters = {
    name: {"estimate": abs(estimate) if name.endswith("_sd") else estimate, "se": error}
    for name, estimate, error in zip(names, model.coeff_, model.stderr, strict=True)
}
print(json.dumps({"log_likelihood": model.loglikelihood, "parameters": parameters}))
