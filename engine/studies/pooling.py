"""May revealed and stated choices be pooled? The joint fit against the two separate fits."""

from dataclasses import replace

from ..analysis.compare.tables import side_by_side
from ..analysis.tables import hybrid_table, scale_table, t_ratio
from ..analysis.wtp.intervals import two_sided_p
from ..estimation.diagnostics.identification import idle_parameters
from ..estimation.starts import given_values
from ..formula.syntax import quote_name
from ..messages import InputError
from ..model.edit.joint import scale_parameter
from ..model.edit.utilities import set_parameter
from ..model.likelihood.likelihood import build_likelihood
from ..model.spec.model import Model, Parameter, Wtp
from ..model.spec.records import updated
from ..model.spec.study_options import Pooling
from .context import RatioTest, StudyContext, tests_table


def source_alone(model: Model, test: str, context: StudyContext) -> Model:
    """Return the model for one source, without the scale and whatever else those rows say nothing of."""
    keep = f"({model.data.rows.keep}) and {test}" if model.data.rows.keep else test
    model = updated(model, values={}, wtp=Wtp()).with_data(keep=keep)
    if scale := scale_parameter(model):
        model = set_parameter(model, scale, Parameter(start=1, fixed=True))
    likelihood = build_likelihood(model, context.dataset)
    for name in idle_parameters(likelihood, given_values(likelihood)):
        model = set_parameter(model, name, replace(model.parameters[name], fixed=True))
    return model


def run(model: Model, _: Pooling, context: StudyContext) -> None:
    if model.joint.stated is None:
        remedy = "Say which rows are stated, under 'Revealed and stated choices' on the Model page, or in [joint]."
        raise InputError("missing-key", "The model does not join revealed and stated choices.", remedy=remedy)
    if model.random or model.classes:
        cause = "Random terms and classes tie a person's two sources together, so separate fits are no test of pooling."
        raise InputError("bad-value", cause, remedy="Test the pooling on the model without them.")
    stated = quote_name(model.joint.stated)
    joint = context.fit("joint", model)
    parts = []
    for name, test in (("revealed", f"not {stated}"), ("stated", stated)):
        alone = source_alone(model, test, context)
        # One source may be unable to tell some parameters apart. Its best fit, and its rank, still serve the test.
        before = len(context.messages)
        parts.append(context.fit(name, alone))
        context.messages[before:] = [
            replace(message, level="note", remedy="The test counts only what it can tell apart.")
            if message.code == "not-identified"
            else message
            for message in context.messages[before:]
            if message.code != "no-value"  # none is asked of one source
        ]
    degrees = sum(part.fit.rank for part in parts) - joint.fit.rank
    # The sources' own mean weights may differ, so both are scaled by the whole sample's.
    separate = sum(part.result.log_likelihood for part in parts) / joint.result.mean_weight
    found = RatioTest.of(joint.result.scaled_log_likelihood, separate, degrees)
    context.figures["pooling"] = found
    if degrees < 1:
        context.summary.append(
            "The sources share too few coefficients for a test: one is needed just to find the scale."
        )
    elif found.p < 0.05:
        context.summary.append(f"Pooling is rejected ({found.words}): give some coefficients a value for each source.")
    else:
        context.summary.append(f"Pooling is not rejected ({found.words}): the sources agree, up to their scale.")
    if (scale := joint.result.parameters.get(scale_parameter(model) or "")) and scale.robust_se:
        t = t_ratio(scale, against=1)
        verdict = "differs" if two_sided_p(t) < 0.05 else "does not differ clearly"
        context.summary.append(f"The stated choices' scale, {scale.estimate:.3f}, {verdict} from 1 (t = {t:.2f}).")
    caution = "It treats a person's choices as independent, so with many for each person it rejects too readily."
    tables = (
        tests_table("Pooling test", {"Joint against separate fits": found}, (caution,)),
        *scale_table(joint),
        side_by_side("Joint and separate fits", context.models),
        hybrid_table(joint),
    )
    context.exhibits += [table for table in tables if table.rows]
