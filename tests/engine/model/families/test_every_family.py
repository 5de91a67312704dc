"""What must hold of every family, whichever are listed."""

from dataclasses import replace
from functools import cache

import pytest
from surveys import MODES, TRUTH, assert_recovered, columns, tables

from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.analysis.forecast.run import forecast
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.edit.transformations import add_square
from worthwhile.engine.model.edit.utilities import remove_row, set_parameter, with_family
from worthwhile.engine.model.families import FAMILIES, LOGIT
from worthwhile.engine.model.file.reader import model_from_tables, parse_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.model.likelihood.likelihood import build_likelihood
from worthwhile.engine.model.spec.model import Nest, Parameter
from worthwhile.engine.model.spec.terms import rows_of
from worthwhile.engine.project.report.gather import ReportedModel
from worthwhile.engine.project.report.methods import method_blocks
from worthwhile.engine.survey.simulate.simulator import simulate_answers

pytestmark = pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)


def model_of(family):
    """Return a model of the family with the parameters that it is simulated from, as the window would build it."""
    modes = MODES[: family.alternatives]
    wtp, scenarios = {"cost": [f"cost_{mode}" for mode in modes]}, {"toll": {"cost_car": "cost_car + 2"}}
    model = model_from_tables(tables(modes=modes, wtp=wtp, scenarios=scenarios, data={"file": "survey.csv"}))
    model = with_family(model, family)
    truth = {name: TRUTH[name] for name in model.parameters}
    if family.needs_nests:
        nest = Nest(members=("bus", "rail"), utility="link")
        model, truth = (
            replace(set_parameter(model, "link", Parameter(start=-2)), nests={"public": nest}),
            truth | {"link": -3.0},
        )
    return model, truth


@cache
def analysis_of(family):
    model, truth = model_of(family)
    return analyse(model, simulate_answers(model, from_frame(columns(people=900)), truth, seed=2))


def test_it_recovers_the_values_that_it_was_simulated_from(family):
    result = analysis_of(family).result
    assert_recovered(result, model_of(family)[1])
    assert result.values["time"].estimate == pytest.approx(TRUTH["b_time"] / TRUTH["b_cost"], rel=0.25)


def test_its_file_reads_back(family):
    model = model_of(family)[0]
    assert parse_model(model_text(model).encode()) == model


def test_its_forecast_adds_up_and_a_toll_costs_share(family):
    analysis = analysis_of(family)
    found = forecast(analysis.model, analysis, None, Runner())
    toll = found.scenarios["toll"]
    assert sum(share.estimate for share in toll.everybody.shares.values()) == pytest.approx(1)
    assert toll.everybody.changes["car"].high < 0
    assert found.elasticities["cost_car"]["car"].high < 0 < found.elasticities["cost_car"]["bus"].low
    assert -2 < toll.surplus.low < toll.surplus.high < 0


def test_the_builder_edits_it_and_it_turns_back_into_the_logit(family):
    model = model_of(family)[0]
    names = columns(people=1)
    squared = add_square(model, next(row for row in rows_of(model) if row.key == "b_time"), names)
    assert "b_time_squared" in build_likelihood(squared, from_frame(names)).parameters
    assert remove_row(squared, next(row for row in rows_of(squared) if row.key == "b_time_squared")) == model
    assert rows_of(with_family(model, LOGIT)) == rows_of(model)


def test_the_reports_methods_describe_it_and_list_its_works(family):
    analysis = analysis_of(family)
    blocks = list(method_blocks([ReportedModel("Model", analysis.model, analysis)], compared=False))
    assert family.methods in blocks[0].text
    assert set(family.works.values()) <= set(blocks[-1].items)
