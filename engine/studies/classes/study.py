"""How many latent classes are there? Fits each number of them, and describes the classes of one fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...analysis.analyse import Analysis, bic_by_people, value_estimate, valued
from ...analysis.items.tables import class_scores_table
from ...analysis.people.tables import class_tables
from ...data.dataset import Dataset
from ...estimation.diagnostics.diagnoses import local_optima
from ...estimation.fit import SAME_OPTIMUM, fit_likelihood
from ...estimation.mixture import Mixture, MixtureSearch
from ...formula.kernel.evaluator import Runner
from ...messages import InputError, Message
from ...model.likelihood.likelihood import build_likelihood
from ...model.spec.model import Model
from ...model.spec.study_options import Classes
from ...output.table import serious
from ...progress import Progress
from ..context import StudyContext, StudyResult
from .models import one_class, title_of, with_classes
from .tables import bic_figure, search_table

_SET_ASIDE = "tastes-set-aside"
_CLOSE = 2  # a gap in BIC that means little


def run(model: Model, options: Classes, context: StudyContext) -> None:
    if model.further_answers:
        cause = "The search over classes is for choices alone, and this model has further answers."
        raise InputError("bad-value", cause, remedy="Run it on a model of the choices.")
    columns, key = context.dataset.columns, options.key
    plain = one_class(model, columns)
    if model.random or model.classes:
        what = "random terms" if model.random else "own classes"
        what += ", and the values that are typed from them," * (len(plain.outputs.values) < len(model.outputs.values))
        context.note(_SET_ASIDE, f"The search sets the model's {what} aside: within a class, tastes are the same.")
    first = context.starting_point(replace(plain, name=title_of(1)))
    if first is None:
        return
    context.messages = [message for message in context.messages if message.code == _SET_ASIDE]
    if not (estimated := first.fit.estimates.names):
        cause = "The model has no parameter that could differ between classes."
        raise InputError("bad-value", cause, remedy="Add a term, or free a parameter.")
    context.models[key(1)], context.figures["search"] = first, {key(1): _figures(first, 1, 1)}
    search, found = MixtureSearch(first.fit, context.runner), None
    for count in range(2, options.most + 1):
        so_far = replace(context.findings(), exhibits=[search_table(context.figures["search"], None)])
        context.runner.monitor.report(Progress(f"Fitted {title_of(count - 1)}", partial=so_far))
        found = search.best(count, found)
        candidate = with_classes(plain, estimated, found, options.names_of(count), columns)
        context.models[key(count)] = analysis = _finished(candidate, found, context)
        context.figures["search"][key(count)] = _figures(analysis, len(found.log_likelihoods), found.agreed)
    _describe(options, context)


def _finished(model: Model, found: Mixture, context: StudyContext) -> Analysis:
    """Take the best start to its maximum as any model is, for its errors and its diagnoses."""
    runner = replace(context.runner, monitor=context.runner.monitor.within(f"Finishing {model.name}"))
    once = replace(model, estimation=replace(model.estimation, starts=1))
    fit = fit_likelihood(build_likelihood(once, context.dataset), runner)
    starts = len(found.log_likelihoods)
    remarks = local_optima(found.log_likelihoods, starts, SAME_OPTIMUM, fit.likelihood.sample.mean_weight)
    return valued(model, replace(fit, messages=(*fit.messages, *remarks), starts=starts), runner)


def _figures(analysis: Analysis, starts: int, agreed: int) -> dict[str, Any]:
    result, classes = analysis.result, analysis.classes
    return {
        "classes": len(classes.names) if classes else 1,
        "log_likelihood": result.log_likelihood,
        "parameters": len(result.parameters),
        "bic": bic_by_people(analysis),
        "entropy": classes.entropy if classes else None,
        "smallest": min(classes.shares) if classes else 1.0,
        "starts": starts,
        "agreed": agreed,
        "failure": next((message.code for message in result.messages if message.level == "error"), None),
    }


def _describe(options: Classes, context: StudyContext) -> None:
    """Say which fit is best, and add the tables of the one that is shown. Only that one's warnings go with them."""
    search: Mapping[str, Mapping[str, Any]] = context.figures["search"]
    usable = [name for name, row in search.items() if not row["failure"]]
    best = min(usable, key=lambda name: search[name]["bic"])
    shown = asked if (asked := options.key(options.show or 0)) in usable else best
    analysis, count = context.models[shown], search[best]["classes"]
    context.figures |= {"best": best, "shown": shown, "classes": _class_figures(analysis)}
    context.adopt_messages(analysis)
    lower = [name for name, row in search.items() if row["bic"] < search[best]["bic"]]
    own = {message.code for message in serious(context.messages)}
    for name in (name for name in search if name != shown):
        others = _of_another(context.models[name], is_lower=name in lower)
        context.messages += others
        context.confined |= {message.code for message in others} - own  # to the table that ranks the fits
    # The table says how many starts agreed, and which further fits have too many classes.
    said = [one for one in context.messages if one.level == "note" and one.code == "too-many-classes"][1:]
    said += [one for one in context.messages if one.level == "note" and one.code == "local-optima"]
    context.messages = [one for one in context.messages if one not in said]
    if count == 1:
        context.summary.append("One class has the lowest BIC: the search finds no separate groups of tastes.")
        context.summary.append("Groups that a column names may still differ.")
    else:
        which = " of the fits that can be used" * bool(lower)
        context.summary.append(f"{title_of(count)} have the lowest BIC{which}.")
    gaps = {search[name]["classes"]: search[name]["bic"] - search[best]["bic"] for name in usable if name != best}
    if gaps and gaps[rival := min(gaps, key=gaps.__getitem__)] < _CLOSE:
        context.summary.append(f"With {title_of(rival)} it is only {gaps[rival]:.1f} higher, so either may be right.")
    if count == options.most:
        cause = f"BIC is still falling at {title_of(count)}, the most that were tried."
        context.note("more-classes", cause, "Try more, or a mixed logit: tastes may vary smoothly, and not in groups.")
    if shown != best:
        context.summary.append(f"The tables describe {analysis.model.name}.")
    scores = [table for table in [class_scores_table(analysis)] if table.rows]
    context.exhibits += [search_table(search, best), *scores, *class_tables(analysis), bic_figure(search)]


def _of_another(analysis: Analysis, *, is_lower: bool) -> list[Message]:
    """Return what a reader must know of a fit that is not shown. It is a warning if it bears on which is best."""
    name, messages = analysis.model.name, analysis.result.messages
    if not analysis.result.converged:
        failure = messages[0]
        cause = failure.cause if failure.code == "too-many-classes" else f"With {name}: {failure.cause}"
        cause += " That fit has a lower BIC, but no estimates." * is_lower
        return [replace(failure, level="warning" if is_lower else "note", cause=cause, subjects=(name,), repair=())]
    doubts = (one for one in messages if one.code == "local-optima" and one.level == "warning")
    return [replace(one, cause=f"With {name}: {one.cause}", subjects=(name,)) for one in doubts]


def _class_figures(analysis: Analysis) -> dict[str, Any]:
    if not (summary := analysis.classes):
        return {}
    return {
        name: {
            "share": summary.shares[k],
            "values": {value.everybody.name: value_estimate(value.by_class[k]).quote for value in summary.values},
            "importance": {attribute: one.estimate for attribute, one in summary.importance[k].items()},
            "traits": [
                {"column": trait.column, "level": trait.level, "mean": trait.by_group[k]} for trait in summary.traits
            ],
        }
        for k, name in enumerate(summary.names)
    }


def is_same_search(a: object, b: object) -> bool:
    """Whether two studies' options differ at most in what is shown, and in the classes' names."""
    return isinstance(a, Classes) and isinstance(b, Classes) and a.most == b.most


def with_class_names(model: Model, options: Classes) -> Model:
    names = options.names_of(len(model.classes)) if model.classes else ()
    return replace(model, classes=dict(zip(names, model.classes.values(), strict=True)))


def described_again(findings: StudyResult, options: Classes, dataset: Dataset, runner: Runner) -> StudyResult:
    """Return a search's findings with other names, or with another fit shown. Nothing is fitted again."""
    if "search" not in findings.figures:
        return findings
    context = StudyContext(dataset, runner, figures={"search": findings.figures["search"]})
    context.messages = [message for message in findings.messages if message.code == _SET_ASIDE]
    for name, analysis in findings.models.items():
        model = with_class_names(analysis.model, options)
        is_same = list(model.classes) == list(analysis.model.classes)
        context.models[name] = analysis if is_same else valued(model, analysis.fit, runner)
    _describe(options, context)
    return context.findings()
