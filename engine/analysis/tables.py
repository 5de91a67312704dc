"""The tables and plots of one fit: its coefficients and its tree."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ..messages import Message, counted
from ..model.answers.amount.distribution import needs_first_step
from ..model.answers.picks.probability import scale_sources
from ..model.edit.joint import offered_in, scale_parameter
from ..model.families import family_of
from ..model.spec.coefficients import money_unit
from ..model.spec.model import BAYES, Model
from ..model.spec.tree import alternatives_under, top_level
from ..output.figure import Figure, Label, Series
from ..output.table import COUNT, P_VALUE, TEXT, Cell, Heading, Styled, Table, serious, shown
from .analyse import Analysis
from .items.tables import score_tables
from .nests import TreeState
from .result import Estimate, Result
from .wtp.inference import ValueResult
from .wtp.intervals import two_sided_p
from .wtp.part_worths import importance_table, values_table
from .wtp.tables import bounds, distribution_table, intervals_table

_IN_MONEY = (
    "A wtp_ coefficient is for one unit less, in the units of the cost term as it is written. Quote the table of "
    "willingness to pay, which allows for units and transformations.",
)
_AS_WRITTEN = ("The base levels are those of the formulas, which need not be those of the values.",)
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
ROOT = ""  # the key of the top of the tree
TABS = VALUES, ATTITUDES, COEFFICIENTS, FIT, TREE = "Values", "Attitudes", "Coefficients", "Fit", "Tree"
_IMPLIED, _SCALE, _HYBRID = "Implied spreads, correlations and shares", "Scale of the stated choices", "Hybrid utility"
_NESTS, _STAGES = "Nests", "Scale of each pick"
_HOMES = {**dict.fromkeys((COEFFICIENTS, _IMPLIED, _SCALE, _STAGES, _HYBRID), COEFFICIENTS), FIT: FIT, _NESTS: TREE}


def result_tables(analysis: Analysis, *, errors: str = "") -> list[Table]:
    result, values, confidence = analysis.result, analysis.values, analysis.options.confidence
    warnings = serious(result.messages)
    by_class: list[Table] = []
    if analysis.classes:
        from .people.tables import class_tables, outside_class_tables

        by_class, values = class_tables(analysis), outside_class_tables(analysis)
    tables = [
        *score_tables(analysis),
        *by_class,
        values_table(values, confidence, warnings, errors=errors),
        importance_table(result.importance, confidence, warnings),
        distribution_table(values, confidence, warnings),
        *(intervals_table(found, confidence, warnings) for found in analysis.values if len(found.intervals) > 1),
        *coefficient_tables(analysis),
    ]
    return [table for table in tables if table.rows]


def coefficient_tables(analysis: Analysis) -> list[Table]:
    attitudes: list[Table] = []
    if analysis.model.named_answers:
        from .attitudes import attitude_tables

        attitudes += attitude_tables(analysis)
    result, warnings = analysis.result, serious(analysis.result.messages)
    has_levels = any(one.levels for one in analysis.model.outputs.attributes.values())
    notes = _IN_MONEY * bool(money_unit(analysis.model)) + _AS_WRITTEN * has_levels
    implied = dict(list(result.derived.items())[: len(result.derived) - len(analysis.nests)])  # the nests come last
    tables = [
        _estimates_table(COEFFICIENTS, result.parameters, analysis, notes),
        *attitudes,
        nests_table(analysis.model, analysis.nests, warnings),
        _estimates_table(_IMPLIED, implied, analysis),
        *scale_table(analysis),
        stage_scales_table(analysis),
        hybrid_table(analysis),
        fit_table(result, analysis.model),
    ]
    if posterior := analysis.fit.posterior:
        from .posterior import with_chains

        tables[-1] = with_chains(tables[-1], posterior)
    return [table for table in tables if table.rows]


def tab_of(exhibit: Table | Figure) -> str:
    """Return which of `TABS` shows an exhibit of a result. All but the fit's own tables go with the values."""
    return ATTITUDES if exhibit.title.startswith(f"{ATTITUDES}: ") else _HOMES.get(exhibit.title, VALUES)


def t_ratio(found: Estimate, against: float = 0.0) -> float:
    return (found.estimate - against) / found.robust_se if found.estimate is not None and found.robust_se else math.nan


def _estimates_table(
    title: str, estimates: Mapping[str, Estimate], analysis: Analysis, notes: Sequence[str] = ()
) -> Table:
    """Where attributes are declared, a last column says what each name stands for."""
    result, words = analysis.result, {}
    if analysis.model.outputs.attributes:
        from .plain_words import parameter_words

        words = parameter_words(analysis.model)
    if analysis.fit.posterior:
        from .posterior import posterior_table

        table = posterior_table(title, estimates, analysis.options.confidence, words)
        return replace(table, notes=(*table.notes, *notes), warnings=serious(result.messages))
    clusters = "people" if result.people < result.choices else "choices"
    return Table(
        title=title,
        headings=(
            *(Heading("Name", TEXT), Heading("Estimate"), Heading("Error"), Heading("Robust error")),
            *(Heading("t", ".2f"), Heading("p", P_VALUE), *[Heading("Stands for", TEXT)] * bool(words)),
        ),
        rows=[
            (name, found.estimate, found.se, found.robust_se, t_ratio(found), two_sided_p(t_ratio(found)))
            + (words.get(name, ""),) * bool(words)
            for name, found in estimates.items()
        ],
        notes=(f"t and p test against 0, with the robust error (the sandwich over {clusters}).", *notes),
        warnings=serious(result.messages),
    )


def scale_table(analysis: Analysis) -> Iterator[Table]:
    result, name = analysis.result, scale_parameter(analysis.model)
    if name and name in result.parameters and not analysis.fit.posterior:
        found = result.parameters[name]
        t = t_ratio(found, against=1)
        yield Table(
            title=_SCALE,
            headings=(
                *(Heading("Name", TEXT), Heading("Estimate"), Heading("t against 0", ".2f")),
                *(Heading("t against 1", ".2f"), Heading("p against 1", P_VALUE)),
            ),
            rows=[(name, found.estimate, t_ratio(found), t, two_sided_p(t))],
            notes=("Below 1, the stated choices are the noisier. Values use the hybrid utility.",),
            warnings=serious(result.messages),
        )


def stage_scales_table(analysis: Analysis) -> Table:
    """It has a row for each pick whose scale is a parameter."""
    stages, result = analysis.fit.likelihood.sample.stages, analysis.result
    scales = {
        stage.label.capitalize(): found
        for stage, source in zip(stages, scale_sources(analysis.model, stages), strict=True)
        if (found := result.parameters.get(source.strip("` ")))
    }
    notes = ("Below 1, a pick is noisier than the first choice.",)
    if analysis.fit.posterior:
        return _estimates_table(_STAGES, scales, analysis, notes)
    rows = [
        (label, found.estimate, found.robust_se, t := t_ratio(found, against=1), two_sided_p(t))
        for label, found in scales.items()
    ]
    return Table(
        title=_STAGES,
        headings=(
            *(Heading("Pick", TEXT), Heading("Scale", ".3f"), Heading("Robust error", ".3f")),
            *(Heading("t against 1", ".2f"), Heading("p against 1", P_VALUE)),
        ),
        rows=rows,
        notes=notes,
        warnings=serious(result.messages),
    )


def _error_heading(model: Model) -> Heading:
    return Heading("Posterior sd" if model.estimation.method == BAYES else "Robust error")


def hybrid_table(analysis: Analysis) -> Table:
    scaled = "multiplied by the scale, as in Espino, Ortúzar and Román (2004)"
    treatment = scaled if analysis.model.joint.scale_stated_only else "as they are, being on the revealed scale already"
    sources = {"separate": "revealed", "revealed": "revealed only", "stated": "stated only"}
    return Table(
        title=_HYBRID,
        headings=(Heading("Name", TEXT), Heading("Estimate"), _error_heading(analysis.model), Heading("From", TEXT)),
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
        ("Choices" if model.reads_choices else "Rows", Styled(result.choices, COUNT)),
        ("People", Styled(result.people, COUNT)),
    ]
    notes = ["The null model gives equal chances to the available alternatives. BIC counts choices."]
    if model.named_answers:
        notes = ["The log-likelihood is that of all the answers, and the null model makes each equally likely."]
    if model.has_later_picks:
        notes.append("A choice counts once, with all its picks. Compare the fit only with models of the same picks.")
    if result.null_log_likelihood is None:
        del rows[1:4]
        notes = ["A numeric answer has no null model, and its log-likelihood depends on its unit. BIC counts rows."]
    if not math.isclose(result.mean_weight, 1):
        notes.append("The log-likelihoods take the weights as given; the other measures scale them to average 1.")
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
    return Table(title=FIT, headings=headings, rows=rows, notes=notes, warnings=serious(result.messages))


def tree_figure(model: Model, state: TreeState | None, title: str = "Tree", warnings: Sequence[Message] = ()) -> Figure:
    """Draw the tree of nests.

    Leaves stand side by side along the bottom. An alternative in several nests is drawn under each.
    """
    labels: list[Label] = []
    links: list[tuple[Label, Label]] = []
    leaves: list[str] = []

    def text_of(name: str) -> str:
        if name in model.alternatives:
            return f"{name}\n{state.shares[name]:.0%}" if state and name in state.shares else name
        if state is None or name not in state.figures:
            return name
        what, style = ("weight", ".3g") if family_of(model).weighs_nests else ("θ =", ".3f")
        return f"{name}\n{what} {shown(state.figures[name], style)}" + " (!)" * (name in state.faults)

    def place(key: str, text: str, below: Sequence[Label]) -> Label:
        leaves.extend([] if below else [key])
        x = sum(child.x for child in below) / len(below) if below else len(leaves) - 1
        y = max(child.y for child in below) + 1 if below else 0
        labels.append(Label(x, y, text, key, is_alert=bool(state and key in state.faults)))
        links.extend((labels[-1], child) for child in below)
        return labels[-1]

    def subtrees(names: Sequence[str], offered: set[str], above: tuple[str, ...] = ()) -> list[Label]:
        """A faulty tree is drawn as far as it makes sense; estimating it says what is wrong."""
        drawn = [name for name in names if name not in above and offered.intersection(alternatives_under(model, name))]
        return [
            place(
                name,
                text_of(name),
                subtrees(model.nests[name].members, offered, (*above, name)) if name in model.nests else [],
            )
            for name in drawn
        ]

    if model.joint.stated:
        scale = f"\nscale {state.scale:.3f}" if state and state.scale is not None else ""
        top = [
            place(
                ROOT,
                text,
                subtrees(top_level(model), {a for a in model.alternatives if offered_in(model, a)[0] != other}),
            )
            for text, other in (("Revealed\nscale 1", "stated"), (f"Stated{scale}", "revealed"))
        ]
    else:
        top = subtrees(top_level(model), set(model.alternatives))
    place(ROOT, "Choice", top)
    notes = ["Under each alternative, the share of choices that it got."] if state else []
    if state and any(nest.shares for nest in model.nests.values()):
        notes.append("An alternative in several nests is drawn under each, with its whole share every time.")
    return Figure(
        title=title,
        x_label="",
        y_label="",
        series=[Series(kind="link", x=(parent.x, child.x), y=(parent.y, child.y)) for parent, child in links],
        labels=labels,
        notes=notes + ["(!) marks a θ that is out of range."] * bool(state and state.faults),
        warnings=warnings,
    )


def nests_table(model: Model, nests: Sequence[ValueResult], warnings: Sequence[Message]) -> Table:
    if family_of(model).weighs_nests:
        return Table(
            title=_NESTS,
            headings=(Heading("Nest", TEXT), Heading("Weight of its link"), _error_heading(model)),
            rows=[(nest.name, nest.estimate, nest.robust_se) for nest in nests],
            notes=("The mean over people. It counts against the alternatives' own weights, exp(utility).",),
            warnings=warnings,
        )

    if model.estimation.method == BAYES:
        ends = (Heading("95% credible from"), Heading("to"))
        return Table(
            title=_NESTS,
            headings=(Heading("Nest", TEXT), Heading("θ"), _error_heading(model), *ends),
            rows=[(nest.name, nest.estimate, nest.se, *bounds(nest.first_interval)) for nest in nests],
            notes=("θ = 1 is plain logit.",),
            warnings=warnings,
        )

    def row(nest: ValueResult) -> Sequence[Cell]:
        theta = math.nan if nest.estimate is None else nest.estimate
        t = (theta - 1) / nest.robust_se if nest.robust_se else math.nan
        is_plain = model.structure.nesting == "normalised" and not model.nests[nest.name].shares and 0 < theta <= 1
        return (
            nest.name,
            theta,
            nest.robust_se,
            1 / theta if theta else None,
            t,
            two_sided_p(t),
            1 - theta**2 if is_plain else None,
        )

    return Table(
        title=_NESTS,
        headings=(
            *(Heading("Nest", TEXT), Heading("θ"), Heading("Robust error"), Heading("1/θ")),
            *(Heading("t against 1", ".2f"), Heading("p", P_VALUE), Heading("Correlation")),
        ),
        rows=list(map(row, nests)),
        notes=("θ = 1 is plain logit. The correlation, 1 − θ², holds in a normalised nest that shares no member.",),
        warnings=warnings,
    )
