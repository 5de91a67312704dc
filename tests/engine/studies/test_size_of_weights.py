"""Multiplying every weight by a constant moves no fit measure, test, ranking or message."""

from dataclasses import replace

import numpy as np
import pytest
from surveys import TRUTH, analysed, answered, codes, columns, tables

from worthwhile.engine.analysis.compare.pairs import pair_tests
from worthwhile.engine.analysis.result import as_json
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.file.reader import load_model, model_from_tables
from worthwhile.engine.model.spec.records import updated
from worthwhile.engine.output.table import Table
from worthwhile.engine.project.examples import EXAMPLES_FOLDER
from worthwhile.engine.studies import STUDIES, run_study
from worthwhile.engine.survey.monte_carlo.run import MonteCarloPlan, run_monte_carlo
from worthwhile.engine.survey.simulate.examples import SIMULATED

FACTOR = 2000
AS_GIVEN = {"log_likelihood", "null_log_likelihood", "mean_weight", "se", "seconds", "text"}
AS_PRINTED = ("Log-likelihood", "Classical")
SURVEY = answered(table=columns(120, 5))
SURVEY["stated"] = (SURVEY["id"] % 3 > 0).astype(float)
UNEQUAL = "income * (1 + 2 * worker + stated)"  # the segments and the sources differ in their mean weight
LINEAR = "b_time * time_{0} + b_cost * cost_{0}"
WIDER = tables(LINEAR + " + b_rich * income * cost_{0}", {**TRUTH, "b_rich": 0})


def figures(found, path=""):
    """Return every figure by its path, but for those that take the weights as given."""
    if not isinstance(found, dict | list):
        return {path: found}
    entries = found.items() if isinstance(found, dict) else enumerate(found)
    return {k: v for key, one in entries if key not in AS_GIVEN for k, v in figures(one, f"{path}.{key}").items()}


def assert_unmoved(run, weight):
    small, large = (figures(as_json(run(formula))) for formula in (weight, f"{FACTOR} * ({weight})"))
    numbers = {path: pytest.approx(one, rel=1e-4, abs=1e-6) for path, one in small.items() if isinstance(one, float)}
    assert len(numbers) > 3
    assert large == small | numbers
    return small


def of_modes(kind, **options):
    return model_from_tables(tables(study={"kind": kind, **options})), from_frame(SURVEY), UNEQUAL


def of_pooling():
    sections = {"model": {"scale": "if(is_stated, mu, 1)"}, "study": {"kind": "pooling"}}
    sections |= {"define": {"is_stated": "stated"}, "joint": {"stated": "is_stated"}}
    return model_from_tables(tables(parameters={**TRUTH, "mu": 1}, **sections)), from_frame(SURVEY), UNEQUAL


def of_example(name, truth, studied, people, **options):
    table = SIMULATED[name].survey(load_model(EXAMPLES_FOLDER / f"{truth}.toml"), people=people)
    table = replace(
        table, columns={**table.columns, "w": from_frame({"w": np.arange(len(table)) % 3 + 1}).columns["w"]}
    )
    model = load_model(EXAMPLES_FOLDER / f"{studied}.toml").with_data(person=None)
    return updated(model, study=replace(model.outputs.study, **options)), table, "w"


def of_classes():
    table = answered(table=columns(120, 10))
    hurried = answered(truth={**TRUTH, "b_time": -0.1, "b_cost": -0.05}, table=table)
    table |= {"choice": np.where(table["id"] % 2, table["choice"], hurried["choice"]), "stated": table["id"] % 3 > 0}
    return model_from_tables(tables(study={"kind": "classes", "most": 2})), from_frame(table), UNEQUAL


def of_bids():
    bid = np.resize([5.0, 10, 20, 40], 300)
    table = {"bid": bid, "yes": 25 * np.random.default_rng(0).weibull(1.5, 300) > bid, "w": np.arange(300) % 3 + 1}
    study = {"kind": "bids", "between": ["if(yes, bid, -inf)", "if(yes, inf, bid)"]}
    return model_from_tables({"study": study}), from_frame(table), "w"


def of_picks():
    second = (SURVEY["choice"] + (SURVEY["time_car"] > SURVEY["time_bus"])) % 3 + 1
    content = tables(study={"kind": "picks"}, data={"ranking": ["choice", "second"]})
    del content["data"]["choice"]
    return model_from_tables(content), from_frame({**SURVEY, "second": second}), UNEQUAL


CASES = {
    "bids": of_bids,
    "classes": of_classes,
    "gains-and-losses": lambda: of_example("pivot", "pivot_asymmetric", "pivot_symmetric", 60),
    "jackknife": lambda: of_modes("jackknife"),
    "people": lambda: of_modes("people"),
    "picks": of_picks,
    "pooling": of_pooling,
    "segments": lambda: of_modes("segments", column="worker"),
    "transfer-price": lambda: of_example("transfer", "transfer_joint", "transfer_choice", 500),
    "trees": lambda: of_modes("trees", holdback=0.2),
    "validation": lambda: of_modes("validation"),
    "valuation": lambda: of_example("time", "time_valuation", "time_linear", 150),
}


@pytest.mark.parametrize("is_equal", [pytest.param(True, marks=pytest.mark.slow), False], ids=["equal", "unequal"])
@pytest.mark.parametrize("kind", STUDIES)
def test_a_study_finds_the_same(kind, is_equal):
    model, table, weight = CASES[kind]()

    def run(formula):
        findings = run_study(model.with_data(weight=formula), table, Runner())
        assert findings.is_usable
        shown = [
            [cell for heading, cell in zip(one.headings, row, strict=True) if heading.title not in AS_PRINTED]
            for one in findings.exhibits
            if isinstance(one, Table)
            for row in one.rows
            if row[0] not in AS_PRINTED
        ]
        return {**findings.to_dict(), "shown": shown}

    assert_unmoved(run, "1" if is_equal else weight)


def test_pooling_is_scaled_by_the_mean_weight_of_the_whole_sample():
    model, table, weight = of_pooling()
    findings = run_study(model.with_data(weight=weight), table, Runner())
    joint, revealed, stated = (one.result for one in findings.models.values())
    mean = np.mean(SURVEY["income"] * (1 + 2 * SURVEY["worker"] + SURVEY["stated"]))
    assert stated.mean_weight > 1.2 * revealed.mean_weight
    gain = revealed.log_likelihood + stated.log_likelihood - joint.log_likelihood
    assert findings.figures["pooling"].statistic == pytest.approx(2 * gain / mean)


@pytest.mark.parametrize("weight", ["1", UNEQUAL])
def test_models_compare_the_same(weight):
    contents = {
        "plain": tables(),
        "again": tables("b_time * time_{0} / 60 + b_cost * cost_{0}"),
        "wider": WIDER,
        "logs": tables("b_time * log(time_{0}) + b_cost * cost_{0}"),
        "mixed": tables(parameters={"b_cost": 0}, random={"b_time": "normal"}, estimation={"draws": 32}),
    }

    def run(formula):
        fits = {n: analysed({**c, "data": {**c["data"], "weight": formula}}, SURVEY) for n, c in contents.items()}
        return pair_tests(fits, Runner())

    found = assert_unmoved(run, weight)
    assert {v for k, v in found.items() if k.endswith(".kind")} == {"likelihood-ratio", "vuong", "equivalent"}


def test_a_monte_carlo_test_prefers_the_same_model():
    def run(formula):
        plain, wider = (model_from_tables(content).with_data(weight=formula) for content in (tables(), WIDER))
        plan = MonteCarloPlan(truth=plain, values=TRUTH, models={"plain": plain, "wider": wider}, replications=12)
        return run_monte_carlo(plan, from_frame(SURVEY), Runner()).to_dict()

    assert assert_unmoved(run, UNEQUAL)[".sizes.0.lowest_bic.plain"] > 0.7


def test_starts_agree_or_disagree_whatever_the_size_of_the_weights():
    classes = {name: {"define": {"b_time": f"time_{name}"}, "membership": f"share_{name}"} for name in "abc"}
    parameters = {"b_cost": 0, **{f"time_{n}": 0 for n in "abc"}, "share_a": {"fixed": 0}, "share_b": 0, "share_c": 0}
    content = tables(parameters=parameters, classes=classes, estimation={"starts": 6})
    tiny, plain, huge = (
        analysed({**content, "data": {**content["data"], "weight": weight}}, SURVEY).result
        for weight in (2.0**-20, 1, 2.0**20)  # powers of 2 change no digit of the search
    )
    assert "local-optima" in codes(plain)
    assert codes(tiny) == codes(plain) == codes(huge)
    assert tiny.bic == pytest.approx(plain.bic) == huge.bic
