"""Do losses weigh more than gains? The symmetric and asymmetric models of Hess, Rose and Hensher (2008)."""

from collections.abc import Iterator

from ...analysis.analyse import Analysis
from ...analysis.compare.tables import side_by_side
from ...analysis.wtp.quantities import Valuer
from ...data.detect.name_hints import looks_like_cost
from ...formula.syntax import bracketed, quote_name
from ...messages import InputError, listing, suggestion
from ...model.edit import gains
from ...model.edit.heterogeneity import add_error_components
from ...model.spec.model import Model
from ...model.spec.names import reachable
from ...model.spec.records import updated
from ...model.spec.study_options import GainsAndLosses
from ...model.spec.subjects import term_groups
from ...model.spec.terms import Row, Term, level_test, rows_of, with_rows
from ..context import RatioTest, StudyContext, tests_table
from . import asymmetry
from .pivot import Changes, split_terms, splittable
from .tables import asymmetry_figure, asymmetry_table, trade_off_table

MAX_SEGMENTS = 8


def run(model: Model, options: GainsAndLosses, context: StudyContext) -> None:
    dataset, reference = context.dataset, options.reference
    changes, reasons = splittable(model, dataset, reference, options.attributes)
    for label, reason in reasons.items():
        context.note("not-split", f"'{label}' keeps one coefficient: {reason}.")
    known = [attribute.name for attribute in term_groups(model)]
    for label in (*options.costs, *options.ignored):
        if label not in known:
            remedy = suggestion(label, known, f"They are named after their coefficients: {listing(known)}.")
            raise InputError(
                "unknown-name", f"The model has no attribute '{label}'.", place="In [study].", remedy=remedy
            )
    if further := _further_costs(model, options):
        cause = f"Values are also given against {listing(further)}, which is taken to be money because of its name."
        context.note("costs-guessed", cause, "List the costs under [study] costs.")
    if options.inertia:
        model = gains.with_inertia(model, reference, dataset.columns)
    if options.drop_stayers:
        model = model.with_data(drop_always=reference)
    if model.data.person is None:
        context.note("no-panel", "Without a person column there are no panel models.", "Name the person column.")
    asymmetric = split_terms(model, dataset, reference, changes, from_zero=options.from_zero, powers=options.powers)
    # Typed values may name the coefficients that the split has replaced.
    pair = {"symmetric": model, "asymmetric": updated(asymmetric, values={})}
    for label, keep in _samples(model, options.segment, context):
        narrowed = {name: one.with_data(keep=keep) for name, one in pair.items()}
        _compare(narrowed, label, options, changes, context)


def cost_names(model: Model, options: GainsAndLosses) -> tuple[str, ...]:
    """Return the terms that the study lists as costs, or else those of the model's cost and its `_further_costs`."""
    cost = reachable(model, map(quote_name, model.outputs.wtp.cost)).keys()
    amounts = (group for group in term_groups(model) if not group.is_level)
    declared = (g.name for g in amounts if cost & reachable(model, map(quote_name, g.columns)).keys())
    return options.costs or tuple(dict.fromkeys([*declared, *_further_costs(model, options)]))


def _further_costs(model: Model, options: GainsAndLosses) -> list[str]:
    """Return what is named like money beside the cost, in a file that declares neither attributes nor costs."""
    if options.costs or model.outputs.attributes or not model.outputs.wtp.cost:
        return []
    others = (group for group in term_groups(model) if set(group.columns).isdisjoint(model.outputs.wtp.cost))
    return [group.name for group in others if not group.is_level and looks_like_cost(group.name)]


def _samples(model: Model, segment: str | None, context: StudyContext) -> Iterator[tuple[str, str | None]]:
    """Yield a label and a row filter for everybody, and then for each segment."""
    keep, columns = model.data.rows.keep, context.dataset.columns
    if segment is not None and segment not in columns:
        remedy = suggestion(segment, columns, "Name a column.")
        raise InputError("unknown-name", f"The table has no column '{segment}'.", place="In [study].", remedy=remedy)
    if segment is not None and len(columns[segment].distinct) > MAX_SEGMENTS:
        cause = f"'{segment}' has more than {MAX_SEGMENTS} values, too many to be segments."
        raise InputError("too-large", cause, place="In [study].", remedy="Pick a column with fewer.")
    yield "", keep
    if segment is not None:
        ranks, levels = columns[segment].levels
        present = set(ranks[context.models["symmetric"].fit.likelihood.sample.frame.rows].tolist())
        for level in (level for rank, level in enumerate(levels) if rank in present and level):
            test = level_test(segment, level)
            yield f"{segment} = {level}", f"({keep}) and {test}" if keep else test


def _switched_off(model: Model, options: GainsAndLosses) -> Model:
    """Take an attribute out of the utilities of those who say that they ignored it."""
    tests = {row.key: options.ignored.get(found.name) for found in term_groups(model) for row in found.rows}

    def changed(row: Row) -> Row:
        if (test := tests.get(row.key)) is None:
            return row
        heeded = f"(not {bracketed(test)})"
        return Row(
            row.key, {a: Term(t.coefficient, f"{bracketed(t.expression)} * {heeded}") for a, t in row.cells.items()}
        )

    return with_rows(model, [changed(row) for row in rows_of(model)])


def _compare(
    pair: dict[str, Model], label: str, options: GainsAndLosses, changes: dict[str, Changes], context: StudyContext
) -> None:
    suffix = f" ({label})" if label else ""
    fits: dict[str, Analysis] = {}
    tests = {}
    for panel in ("", "-panel") if pair["symmetric"].data.person else ("",):
        for name, model in pair.items():
            model = _switched_off(model, options)
            if panel:
                model = add_error_components(model, list(model.alternatives), context.dataset.columns, shared=False)
            fits[name + panel] = context.fit(name + panel + suffix, model)
        restricted, free = fits["symmetric" + panel], fits["asymmetric" + panel]
        degrees = free.fit.rank - restricted.fit.rank
        test = RatioTest.of(restricted.result.scaled_log_likelihood, free.result.scaled_log_likelihood, degrees)
        tests["panel" if panel else "cross-sectional"] = test

    # The figures are those of the people who heed each attribute, so they are read from the model without switches.
    attributes = term_groups(pair["asymmetric"])
    valuer, estimates = Valuer(pair["asymmetric"], free.fit.likelihood), free.fit.estimates
    kinks = [asymmetry.kink(valuer, found, estimates) for found in attributes if found.name in changes]
    costs = list(dict.fromkeys(filter(None, map(valuer.attribute, cost_names(valuer.model, options)))))
    if not costs:
        context.note(
            "no-value",
            "No attribute is known to be a cost, so there is no willingness to pay.",
            "Tick it, or list it among the study's costs.",
        )
    trades = {cost.name: asymmetry.trade_offs(valuer, cost, estimates, context.messages) for cost in costs}

    verdict = "differ" if test.p < 0.05 else "do not differ clearly"
    clear = [kink.name for kink in kinks if kink.p < 0.05]
    sentence = f"Gains and losses {verdict} ({test.words})."
    sentence += f" The difference is clear for {listing(clear)}." if clear else ""
    context.summary.append(f"{label}: {sentence}" if label else sentence)
    figures = {"likelihood_ratio": tests, "asymmetry": {kink.name: kink for kink in kinks}, "trade_offs": trades}
    context.figures.update({} if label else figures)
    if label:
        context.figures.setdefault("segments", {})[label] = figures

    source = f"From the model '{free.result.name}', with robust errors."
    caution = "The cross-sectional test treats a person's choices as independent; trust the panel's."
    context.exhibits += [
        asymmetry_table(kinks, suffix, source),
        *(trade_off_table(cost, found, suffix, source) for cost, found in trades.items() if found),
        *(asymmetry_figure(kink, changes[kink.name], suffix) for kink in kinks if kink.is_known),
        tests_table(f"Asymmetric against symmetric{suffix}", tests, (caution,) if len(tests) > 1 else ()),
        side_by_side(f"The models{suffix}", fits),
    ]
