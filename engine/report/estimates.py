"""The tables of one estimation."""

import math
from collections.abc import Iterator, Mapping, Sequence

from ..analysis import Analysis
from ..messages import Message, counted
from ..models.response import needs_first_step
from ..result import Estimate, Result
from ..spec.coefficients import money_unit
from ..spec.joint import scale_parameter
from ..spec.model import Model
from ..values.appraisal import Appraisal, advice
from ..values.intervals import METHODS, Interval, two_sided_p
from .table import COUNT, P_VALUE, PERCENT, TEXT, Cell, Heading, Styled, Table, serious
from .trees import nests_table

_IN_MONEY = (
    "A wtp_ coefficient is for one unit less, in the units of the cost term as it is written. Quote the table of "
    "willingness to pay, which allows for units and transformations.",
)
QUOTE_NONE = "Quote none of these until the message below is dealt with."
REASONS = {
    "unanswered": "no answer",
    "no_match": "not in the design",
    "filter": "row filter",
    "duplicates": "duplicates",
    "gap": "an empty cell",
    "same_side": "always the same side",
    "cheapest": "always the cheapest",
    "dominated": "dominated choice",
    "always_same": "always one alternative",
    "held_back": "held back",
}


def result_tables(analysis: Analysis) -> list[Table]:
    result, appraisals, confidence = analysis.result, analysis.appraisals, analysis.options.confidence
    warnings = serious(result.messages)
    tables = [
        values_table(appraisals, confidence, warnings),
        distribution_table(appraisals, confidence, warnings),
        *(intervals_table(found, confidence, warnings) for found in appraisals if len(found.intervals) > 1),
        *coefficient_tables(analysis),
    ]
    return [table for table in tables if table.rows]


def coefficient_tables(analysis: Analysis) -> list[Table]:
    result, warnings = analysis.result, serious(analysis.result.messages)
    implied = dict(list(result.derived.items())[: len(result.derived) - len(analysis.nests)])  # the nests come last
    tables = [
        _estimates_table("Coefficients", result.parameters, result, _IN_MONEY * bool(money_unit(analysis.model))),
        nests_table(analysis.model, analysis.nests, warnings),
        _estimates_table("Implied spreads, correlations and shares", implied, result),
        *scale_table(analysis),
        hybrid_table(analysis),
        fit_table(result, analysis.model),
    ]
    return [table for table in tables if table.rows]


def percent(confidence: float) -> str:
    return f"{100 * confidence:g}%"


def t_ratio(found: Estimate, against: float = 0.0) -> float:
    return (found.estimate - against) / found.robust_se if found.estimate is not None and found.robust_se else math.nan


def bounds(outcome: object) -> tuple[Cell, Cell]:
    return (outcome.low, outcome.high) if isinstance(outcome, Interval) else (None, None)


def _estimates_table(title: str, estimates: Mapping[str, Estimate], result: Result, notes: Sequence[str] = ()) -> Table:
    clusters = "people" if result.people < result.choices else "choices"
    return Table(
        title=title,
        headings=(
            *(Heading("Name", TEXT), Heading("Estimate"), Heading("Error"), Heading("Robust error")),
            *(Heading("t", ".2f"), Heading("p", P_VALUE)),
        ),
        rows=[
            (name, found.estimate, found.se, found.robust_se, t_ratio(found), two_sided_p(t_ratio(found)))
            for name, found in estimates.items()
        ],
        notes=(f"t and p test against 0, with the robust error (the sandwich over {clusters}).", *notes),
        warnings=serious(result.messages),
    )


def scale_table(analysis: Analysis) -> Iterator[Table]:
    result, name = analysis.result, scale_parameter(analysis.model)
    if name and name in result.parameters:
        found = result.parameters[name]
        t = t_ratio(found, against=1)
        yield Table(
            title="Scale of the stated choices",
            headings=(
                *(Heading("Name", TEXT), Heading("Estimate"), Heading("t against 0", ".2f")),
                *(Heading("t against 1", ".2f"), Heading("p against 1", P_VALUE)),
            ),
            rows=[(name, found.estimate, t_ratio(found), t, two_sided_p(t))],
            notes=("Below 1, the stated choices are the noisier. Values use the hybrid utility.",),
            warnings=serious(result.messages),
        )


def hybrid_table(analysis: Analysis) -> Table:
    scaled = "multiplied by the scale, as in Espino, Ortúzar and Román (2004)"
    treatment = scaled if analysis.model.joint.scale_stated_only else "as they are, being on the revealed scale already"
    sources = {"separate": "revealed", "revealed": "revealed only", "stated": "stated only"}
    return Table(
        title="Hybrid utility",
        headings=(Heading("Name", TEXT), Heading("Estimate"), Heading("Robust error"), Heading("From", TEXT)),
        rows=[(c.name, c.estimate, c.robust_se, sources.get(c.meaning, "shared")) for c in analysis.hybrid],
        notes=(f"The revealed constants and coefficients, with the stated-only coefficients {treatment}.",),
        warnings=serious(analysis.result.messages),
    )


def fit_table(result: Result, model: Model) -> Table:
    rows: list[tuple[Cell, ...]] = [
        ("Log-likelihood", result.log_likelihood),
        ("Null log-likelihood", result.null_log_likelihood),
        ("ρ²", Styled(result.rho_squared, ".4f")),
        ("Adjusted ρ²", Styled(result.adjusted_rho_squared, ".4f")),
        ("AIC", Styled(result.aic, ".2f")),
        ("BIC", Styled(result.bic, ".2f")),
        ("Parameters", Styled(len(result.parameters), COUNT)),
        ("Choices" if model.has_choice else "Rows", Styled(result.choices, COUNT)),
        ("People", Styled(result.people, COUNT)),
    ]
    notes = ["The null model gives equal chances to the available alternatives. BIC counts choices."]
    if result.null_log_likelihood is None:
        del rows[1:4]
        notes = ["A numeric answer has no null model, and its log-likelihood depends on its unit. BIC counts rows."]
    if needs_first_step(model):
        notes.append("The model is fitted in two steps, and its errors allow for the first.")
    rows += [(f"Rows left out: {REASONS[key]}", Styled(count, COUNT)) for key, count in result.left_out.items()]
    if result.rows_left_out:
        notes.append(f"The row filter left out {counted(result.rows_left_out, 'row')}.")
    if simulation := result.simulation:
        rows.append((f"Draws ({simulation.sampling})", Styled(simulation.draws, COUNT)))
        rows.append(("Simulation error", simulation.error))
        notes.append("The simulation error is how far other draws would move an estimate, in standard errors.")
    headings = (Heading("Measure", TEXT), Heading("Value", ".3f"))
    return Table(title="Fit", headings=headings, rows=rows, notes=notes, warnings=serious(result.messages))


def described(appraisal: Appraisal) -> str:
    """Return the unit, and what the money is for."""
    return " ".join(filter(None, (appraisal.unit, appraisal.meaning)))


def values_table(
    appraisals: Sequence[Appraisal], confidence: float, warnings: Sequence[Message], covariance: str = "robust"
) -> Table:
    notes = [f"Delta method, with the {covariance} covariance."]
    if any(found.distribution and found.estimate is not None for found in appraisals):
        notes.append("Where a value differs between people, this is its mean.")
    is_negative = any(found.meaning and (found.estimate or 0) < 0 for found in appraisals)
    rows: list[tuple[Cell, ...]] = []
    for found in appraisals:
        estimate = "no mean" if any(message.code == "no-mean" for message in found.messages) else found.estimate
        rows.append((found.name, estimate, found.robust_se, *bounds(found.intervals["delta"]), described(found)))
        if found.distribution and found.median_interval:
            median = found.distribution.median
            rows.append((f"{found.name}, median", median, None, *bounds(found.median_interval), described(found)))
    return Table(
        title="Willingness to pay",
        headings=(
            *(Heading("Value", TEXT), Heading("Estimate"), Heading("Error")),
            *(Heading(f"{percent(confidence)} from"), Heading("to"), Heading("Unit", TEXT)),
        ),
        rows=rows,
        lead="A negative value means that people would pay for the opposite." * is_negative,
        notes=notes,
        warnings=warnings,
    )


def distribution_table(appraisals: Sequence[Appraisal], confidence: float, warnings: Sequence[Message]) -> Table:
    spread = [(found, found.distribution) for found in appraisals if found.distribution]
    notes = [
        "This is how people differ, not how sure the estimates are. The wrong sign is the one opposite to the median's."
    ]
    return Table(
        title="Spread over people",
        headings=(
            *(Heading("Value", TEXT), Heading("5%"), Heading("25%"), Heading("Median"), Heading("75%")),
            *(Heading("95%"), Heading("Wrong sign", PERCENT)),
        ),
        rows=[(found.name, *shape.quantiles.values(), shape.other_sign) for found, shape in spread],
        notes=notes,
        warnings=warnings,
    )


def is_void(warnings: Sequence[Message]) -> bool:
    """Whether no value may be quoted."""
    return any(message.level == "error" or message.code == "wrong-sign" for message in warnings)


def intervals_table(appraisal: Appraisal, confidence: float, warnings: Sequence[Message]) -> Table:
    outcomes = {METHODS[method]: appraisal.intervals[method] for method in METHODS if method in appraisal.intervals}
    remarks = {name: found.note if isinstance(found, Interval) else found.reason for name, found in outcomes.items()}
    return Table(
        title=f"Intervals for {appraisal.name}" + (f" ({appraisal.unit})" if appraisal.unit else ""),
        headings=(Heading("Method", TEXT), Heading("Estimate"), Heading(f"{percent(confidence)} from"), Heading("to")),
        rows=[
            (name, appraisal.estimate, *bounds(found))
            if isinstance(found, Interval)
            else (name, "does not apply", None, None)
            for name, found in outcomes.items()
        ],
        lead=QUOTE_NONE if is_void(warnings) else advice(appraisal),
        notes=[f"{name}: {remark}" for name, remark in remarks.items() if remark],
        warnings=warnings,
    )
