"""Studies: functions that write several models from one, fit them, and tabulate the results. One file each."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..data.dataset import Dataset
from ..kernel.evaluator import Runner
from ..messages import InputError
from ..spec.model import Model
from . import gains_and_losses, pooling, transfer_price, trees, valuation
from .bench import Bench, Findings

STUDIES: dict[str, Callable[[Model, Any, Bench], None]] = {
    "gains-and-losses": gains_and_losses.run,
    "pooling": pooling.run,
    "transfer-price": transfer_price.run,
    "trees": trees.run,
    "valuation": valuation.run,
}


def run_study(model: Model, dataset: Dataset, runner: Runner) -> Findings:
    """Run the model's `[study]`. The findings so far are reported as each fit comes in."""
    if model.study is None:
        remedy = f"Add [study] with a kind: {' or '.join(STUDIES)}."
        raise InputError("missing-key", "The model file has no study.", remedy=remedy)
    if not model.has_choice:
        remedy = "Estimate it on the Model page; or, if the table does hold choices, say so on the Data page."
        raise InputError("bad-value", "A study needs choices, and this model has only a numeric answer.", remedy=remedy)
    bench = Bench(dataset, runner)
    STUDIES[model.study.kind](replace(model, study=None), model.study, bench)
    return bench.findings()
