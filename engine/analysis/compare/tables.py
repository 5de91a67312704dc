"""Several models as a journal prints them: estimates, fit, values, a forest plot and the tests between them."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count

from ...formula.kernel.evaluator import Runner
from ...messages import Message, listing, worst_first
from ...output.figure import Figure, Series
from ...output.table import COUNT, P_VALUE, TEXT, Cell, Heading, Styled, Table, serious
from ..analyse import Analysis
from ..plain_words import shown_names
from ..result import Result
from ..tables import t_ratio
from ..wtp.attributes.trades import unsided
from ..wtp.inference import ValueResult, quoted
from ..wtp.intervals import CredibleLevel
from ..wtp.tables import QUOTED_NOTE, percent
from .pairs import PairTest, pair_tests
from .samples import difference

Analyses = Mapping[str, Analysis]
ROBUST_P = (
    "The robust p divides χ² by Rao and Scott's design effect, which allows for weights and for a person's choices "
    "being alike; verdicts go by it, at 5%."
)


def comparison_exhibits(
    analyses: Analyses,
    tests: Sequence[PairTest] | None = None,
    *,
    value: str | None = None,
    errors: bool = False,
) -> list[Table | Figure]:
    """Return the tables and the plot that set models side by side.

    The tests are made here unless they are given. `value` is the one to plot; `errors` replace the t-ratios.
    """
    tests = pair_tests(analyses, Runner()) if tests is None else tests
    found: list[Table | Figure] = [fit_by_model_table(analyses), tests_table(tests)]
    if names := value_names(analyses):
        found.append(values_by_model_figure(analyses, value if value in names else names[0]))
    found += [values_by_model_table(analyses), estimates_table(analyses, errors=errors)]
    warnings = serious(messages_of(analyses))
    return [replace(exhibit, warnings=warnings) for exhibit in found if isinstance(exhibit, Figure) or exhibit.rows]


def _of_bayes(analyses: Analyses, words: str) -> list[str]:
    """Return a note on the models that are fitted by Bayes, if there are any."""
    names = [name for name, analysis in analyses.items() if analysis.fit.posterior]
    return [f"Fitted by Bayes: {listing(names)}. {words}"] * bool(names)


def _are_all_by_bayes(analyses: Analyses) -> bool:
    return all(analysis.fit.posterior for analysis in analyses.values())


def _level(analyses: Analyses) -> str:
    return percent(CredibleLevel(0.95) if _are_all_by_bayes(analyses) else 0.95)


def _interval_notes(analyses: Analyses) -> list[str]:
    if _are_all_by_bayes(analyses):
        return ["Means over people, unless marked. The intervals are from the posterior draws."]
    return [QUOTED_NOTE, *_of_bayes(analyses, "There the intervals are credible ones, from the posterior draws.")]


def distinct_names(names: Iterable[str]) -> list[str]:
    found: list[str] = []
    for name in names:
        found.append(next(new for k in count(1) if (new := name if k == 1 else f"{name} {k}") not in found))
    return found


def messages_of(analyses: Analyses) -> tuple[Message, ...]:
    """Return every model's messages under its name; one that all of them have is said once."""
    found = []
    for name, analysis in analyses.items():
        for message in analysis.result.messages:
            is_shared = all(message in other.result.messages for other in analyses.values())
            cause = message.cause if is_shared else f"In '{name}': {message.cause}"
            found.append(replace(message, cause=cause, repair=()))
    return worst_first(found)


def estimates_table(analyses: Analyses, *, errors: bool = False) -> Table:
    headings, rows = _estimate_columns(analyses, errors=errors)
    robust = "robust " * (not _are_all_by_bayes(analyses))
    return Table(
        title="Estimates side by side",
        headings=(Heading("Parameter", TEXT), *headings),
        rows=rows,
        notes=(
            f"Each with its {robust}{'standard error' if errors else 't-ratio'}. "
            "Scales differ from model to model, so compare values rather than coefficients.",
            *_of_bayes(analyses, "There an estimate is the posterior's mean, and its error the standard deviation."),
        ),
    )


def fit_by_model_table(analyses: Analyses) -> Table:
    def figures(r: Result) -> Sequence[Cell]:
        return r.choices, r.people, len(r.parameters), r.log_likelihood, r.adjusted_rho_squared, r.aic, r.bic

    likelihoods = [analysis.fit.likelihood for analysis in analyses.values()]
    usable = {name: analysis.result.bic for name, analysis in analyses.items() if analysis.result.converged}
    lead = ""
    if any(difference(likelihoods[0], other) for other in likelihoods[1:]):
        lead = "These fits are not all of the same answers, so their log-likelihoods, AIC and BIC cannot be ranked."
    elif len(usable) > 1:
        best, second = sorted(usable, key=usable.__getitem__)[:2]
        lead = f"'{best}' has the lowest BIC, by {usable[second] - usable[best]:.1f}. "
        lead += "BIC weighs a model's fit against its size."
    is_scaled = any(not math.isclose(analysis.result.mean_weight, 1) for analysis in analyses.values())
    return Table(
        title="Fit of each model",
        headings=(
            *(Heading("Model", TEXT), Heading("Choices", COUNT), Heading("People", COUNT)),
            *(Heading("Parameters", COUNT), Heading("Log-likelihood", ".2f"), Heading("Adjusted ρ²", ".4f")),
            *(Heading("AIC", ".1f"), Heading("BIC", ".1f")),
        ),
        rows=[(name, *figures(analysis.result)) for name, analysis in analyses.items()],
        lead=lead,
        notes=["The log-likelihoods take the weights as given; the other measures scale them to average 1."] * is_scaled
        + _of_bayes(analyses, "There the log-likelihood is at the posterior mean, so the fit looks a little worse."),
    )


def value_names(analyses: Analyses) -> list[str]:
    """Return the values that have an estimate, those that most models share first."""
    names = [
        name for a in analyses.values() for name, found in a.result.values.items() if found.quote.estimate is not None
    ]
    return sorted(dict.fromkeys(names), key=lambda name: -names.count(name))


def value_label(analyses: Analyses, name: str) -> str:
    return next((found.label for one in analyses.values() for found in one.values if found.name == name), name)


def _quoted(analysis: Analysis, name: str) -> ValueResult | None:
    """Return a value with its figure to quote at 95%, whatever else was asked of the model."""
    for found, quantity in zip(analysis.values, analysis.quantities, strict=True):
        if found.name == name:
            is_usual = analysis.options.confidence == 0.95
            return found if is_usual else quoted(quantity, analysis.fit.estimates, seed=analysis.model.estimation.seed)
    return None


def _values(analyses: Analyses, value: str) -> Iterator[tuple[str, str, float | None, float, float]]:
    """Yield the model, the unit, and the figure to quote with its interval."""
    for name, analysis in analyses.items():
        if found := _quoted(analysis, value):
            statistic, estimate, _, interval = found.quote
            ends = (interval.low, interval.high) if interval else (math.nan, math.nan)
            yield name + ", median" * (statistic == "median"), found.unit, estimate, *ends


def values_by_model_table(analyses: Analyses, of: str = "Model") -> Table:
    every = dict.fromkeys(name for analysis in analyses.values() for name in analysis.result.values)
    wholes = list(map(unsided, every))
    names = sorted(every, key=lambda name: wholes.index(unsided(name)))
    return Table(
        title="Values side by side",
        headings=(
            *(Heading("Value", TEXT), Heading(of, TEXT), Heading("Estimate")),
            *(Heading(f"{_level(analyses)} from"), Heading("to"), Heading("Unit", TEXT)),
        ),
        rows=[
            (value_label(analyses, value), name, "none" if estimate is None else estimate, low, high, unit)
            for value in names
            for name, unit, estimate, low, high in _values(analyses, value)
        ],
        notes=_interval_notes(analyses),
    )


def values_by_model_figure(analyses: Analyses, value: str, of: str = "model") -> Figure:
    drawn, absent = [], []
    for name, analysis in analyses.items():
        own = [
            (f"{label}, to {side}" if side else label, unit, x, low, high)
            for side in (("",) if value in analysis.result.values else ("pay", "accept"))
            for label, unit, x, low, high in _values({name: analysis}, f"{value}_{side}" if side else value)
            if x is not None and low <= high
        ]
        drawn += own
        absent += [] if own else [name]
    units = {unit for _, unit, *_ in drawn}
    return Figure(
        title=f"The value of {value_label(analyses, value)}, {of} by {of}",
        x_label=next(iter(units)) or value if len(units) == 1 else "Value, in each one's own unit",
        y_label="",
        series=[
            Series(kind="points", x=[x], y=[-k], low=[low], high=[high]) for k, (_, _, x, low, high) in enumerate(drawn)
        ],
        y_names=[name if len(units) == 1 else f"{name} ({unit})" for name, unit, *_ in drawn],
        notes=(
            " ".join([f"With {_level(analyses)} intervals.", *_interval_notes(analyses)]),
            *[f"No such value, or no interval, in: {', '.join(absent)}."] * bool(absent),
        ),
    )


def _verdict(test: PairTest) -> str:
    if test.kind == "equivalent":
        return "They fit everybody alike: one model in two forms."
    if test.reason:
        return f"No {'test' if test.kind == 'refused' else 'p'}: {test.reason}."
    if test.kind == "vuong":
        return f"'{test.preferred}' fits better." if test.preferred else "Neither fits clearly better."
    return f"'{test.second}' fits better." if test.preferred == test.second else f"'{test.first}' is enough."


def tests_table(tests: Sequence[PairTest]) -> Table:
    """Models go by their numbers in the first column, so that long names leave room for the verdict."""
    numbers = {name: k for k, name in enumerate(dict.fromkeys(n for t in tests for n in (t.first, t.second)), start=1)}

    def cells(test: PairTest) -> Sequence[Cell]:
        is_nested = test.kind == "likelihood-ratio"
        pair = f"{numbers[test.first]} {'within' if is_nested else 'and'} {numbers[test.second]}"
        kind = "Ratio χ²" + ", boundary" * test.on_boundary if is_nested else "Vuong z" * (test.kind == "vuong")
        return pair, kind, Styled(test.statistic, ".2f"), test.degrees_of_freedom, test.p, test.robust_p, _verdict(test)

    notes = {
        f"{'; '.join(f'{k} is {name}' for name, k in numbers.items())}.": True,
        f"The likelihood ratio tests a model within a wider one. {ROBUST_P}": any(t.design_effect for t in tests),
        "On a boundary, such as a spread of 0, p is from an even mixture of χ² with one degree fewer.": any(
            test.on_boundary for test in tests
        ),
        "Vuong's z is for models that are not nested: by person, with Akaike's correction, and above 0 it favours "
        "the second.": any(test.kind == "vuong" for test in tests),
    }
    return Table(
        title="Tests between the models",
        headings=(
            *(Heading("Models", TEXT), Heading("Test", TEXT), Heading("Statistic", ".2f"), Heading("df", COUNT)),
            *(Heading("p", P_VALUE), Heading("Robust p", P_VALUE), Heading("Verdict", TEXT)),
        ),
        rows=list(map(cells, tests)),
        notes=[note for note, applies in notes.items() if applies],
    )


def _estimate_columns(analyses: Analyses, *, errors: bool = False) -> tuple[list[Heading], list[Sequence[Cell]]]:
    """Return two headings for each model, and a row for each parameter: estimates with their t-ratios or errors."""
    results, words = [found.result for found in analyses.values()], shown_names(one.model for one in analyses.values())
    rows: list[Sequence[Cell]] = []
    for name in dict.fromkeys(name for result in results for name in result.parameters):
        found = [result.parameters.get(name) for result in results]
        pairs = ((e.estimate, e.robust_se if errors else t_ratio(e)) if e else (None, None) for e in found)
        rows.append((words.get(name, name), *(cell for pair in pairs for cell in pair)))
    beside = Heading("Error") if errors else Heading("t", ".1f")
    return [heading for name in analyses for heading in (Heading(name), beside)], rows


def side_by_side(title: str, analyses: Analyses) -> Table:
    headings, rows = _estimate_columns(analyses)
    results = {name: found.result for name, found in analyses.items()}
    for label, figures, style in (
        ("Log-likelihood", [result.log_likelihood for result in results.values()], ".2f"),
        ("Adjusted ρ²", [result.adjusted_rho_squared for result in results.values()], ".4f"),
        ("BIC", [result.bic for result in results.values()], ".1f"),
        ("Parameters", [len(result.parameters) for result in results.values()], COUNT),
        ("Choices", [result.choices for result in results.values()], COUNT),
    ):
        rows.append((label, *(cell for figure in figures for cell in (Styled(figure, style), None))))
    return Table(
        title=title,
        headings=(Heading("Name", TEXT), *headings),
        rows=rows,
        notes=("Estimates, each with its robust t-ratio.",),
    )
