"""Studies: functions that write several models from one, fit them, and tabulate the results. One file each."""

from collections.abc import Callable
from typing import Any

from ..analysis.analyse import Analysis
from ..data.dataset import Dataset
from ..formula.kernel.evaluator import Runner
from ..messages import InputError
from ..model.answers.picks.kinds import require_single_pick
from ..model.spec.model import BAYES, LIKELIHOOD, Model, with_method
from ..model.spec.records import updated
from . import jackknife, people, picks, pooling, segments, validation
from .bids import study as bids
from .classes import study as classes
from .context import StudyContext, StudyResult
from .gains_losses import study as gains_and_losses
from .transfer_price import study as transfer_price
from .trees import study as trees
from .valuation import study as valuation

Run = Callable[[Model, Any, StudyContext], None]
_OF_ANY_MODEL: dict[str, Run] = {
    "bids": bids.run,
    "segments": segments.run,
    "validation": validation.run,
    "jackknife": jackknife.run,
}
_OF_ONE_PICK = ("trees", "transfer-price", "valuation")
_BY_BAYES_TOO = ("people", "segments")
_BY_LIKELIHOOD = (
    "The model asks for Bayes, but this study fits it by maximum likelihood, so its figures differ a little."
)
STUDIES: dict[str, Run] = {
    "classes": classes.run,
    "gains-and-losses": gains_and_losses.run,
    "people": people.run,
    "picks": picks.run,
    "pooling": pooling.run,
    "transfer-price": transfer_price.run,
    "trees": trees.run,
    "valuation": valuation.run,
    **_OF_ANY_MODEL,
}


def run_study(model: Model, dataset: Dataset, runner: Runner, fitted: Analysis | None = None) -> StudyResult:
    """Run the model's `[study]`. The findings so far are reported as each fit comes in.

    `fitted` is the model's own result, if there is one already.
    """
    if model.outputs.study is None:
        remedy = f"Add [study] with a kind: {' or '.join(STUDIES)}."
        raise InputError("missing-key", "The model file has no study.", remedy=remedy)
    if not (model.reads_choices or model.outputs.study.kind in _OF_ANY_MODEL):
        remedy = "Estimate it on the Model page; or, if the table does hold choices, say so on the Data page."
        raise InputError("bad-value", "This study needs choices, and the model has only other answers.", remedy=remedy)
    if (kind := model.outputs.study.kind) in _OF_ONE_PICK:
        require_single_pick(model, f"The {kind} study")
    options, context = model.outputs.study, StudyContext(dataset, runner, fitted)
    if model.estimation.method == BAYES and kind not in _BY_BAYES_TOO:
        model, context.fitted = with_method(model, LIKELIHOOD), None
        context.caveats.append(_BY_LIKELIHOOD)
    STUDIES[kind](updated(model, study=None), options, context)
    return context.findings()
