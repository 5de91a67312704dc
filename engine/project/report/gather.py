"""What a report is asked to hold, and finding out whatever of that is missing or out of date."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import field, replace
from typing import Any

from ...analysis.analyse import Analysis, analyse, same_fit, same_result, valued
from ...analysis.compare.tables import distinct_names
from ...analysis.forecast.run import ForecastResult, forecast
from ...analysis.wtp.inference import IntervalOptions, is_quick_to_refit, without_refits
from ...formula.kernel.evaluator import Runner
from ...frozen import frozen
from ...messages import InputError, Message, suggestion, worst_first
from ...model.spec.model import Model
from ...model.spec.records import updated
from ...model.spec.study_options import study_key
from ...studies import run_study
from ...survey.monte_carlo.run import still_holds
from ..archive import Work
from ..outcomes import MONTE_CARLO, Outcomes, StudyRun
from ..project import Project
from .client.wording import readable
from .preferred import preferred
from .sections import CLIENT, SECTIONS, TECHNICAL, is_required


@frozen(kw_only=True)
class Request:
    """A client report is on one of `models`: the preferred one."""

    title: str
    preface: str = ""
    style: str = TECHNICAL
    models: tuple[int, ...]  # by their positions in the project
    sections: tuple[str, ...] = tuple(SECTIONS[TECHNICAL])
    texts: Mapping[str, str] = field(default_factory=dict)
    intervals: IntervalOptions = field(default_factory=IntervalOptions)
    slow_refits: bool = True  # whether intervals that refit a model are wanted even where they take long

    def __post_init__(self) -> None:
        known = SECTIONS[self.style]
        for name in self.sections:
            if name not in known:
                remedy = suggestion(name, known, f"Its sections are {', '.join(known)}.")
                raise InputError("bad-value", f"A {self.style} report has no section '{name}'.", remedy=remedy)
        for kind, chosen in (("model", self.models), ("section", self.sections)):
            if not chosen:
                raise InputError("bad-value", f"The report has no {kind}.", remedy=f"Choose at least one {kind}.")

    def has(self, section: str) -> bool:
        return section in self.sections or is_required(self.style, section)

    def needs(self, section: str) -> bool:
        """Whether a section's figures must be worked out. A client report's findings and warnings draw on all."""
        return self.style == CLIENT or section in self.sections


@frozen(eq=False)
class ReportedModel:
    """One model, with all that is reported of it. A model that is only the frame of a study has no analysis."""

    name: str  # no other reported model has it
    model: Model
    analysis: Analysis | None = None
    plain: Analysis | None = None  # the same fit as it was first made, without the report's intervals
    studies: Mapping[str, StudyRun] = field(default_factory=dict)
    forecasts: ForecastResult | None = None
    omissions: tuple[Message, ...] = ()  # why a study or a forecast could not be made

    @property
    def messages(self) -> tuple[Message, ...]:
        """The model's own and its forecast's, but not its studies'."""
        own = self.analysis.result.messages if self.analysis else ()
        return worst_first([*own, *(self.forecasts.all_messages if self.forecasts else ()), *self.omissions])


def provenance(project: Project) -> str:
    """Return the first sentence of a project's notes, which in an example says where its data are from."""
    first, stop, _ = project.notes.partition(". ")
    return first + stop.strip()


def preface_of(project: Project) -> str:
    return provenance(project) if project.report.preface is None else project.report.preface


def saved_intervals(project: Project, usual: IntervalOptions) -> IntervalOptions:
    return project.intervals.options if project.intervals else usual


def usual_title(name: str, style: str) -> str:
    """A client is not shown a file's name, such as "hay_fever", as it stands."""
    return f"{readable(name)}: survey findings" if style == CLIENT and readable(name) != name else name


def saved_request(project: Project, name: str, usual: IntervalOptions, style: str, **overrides: Any) -> Request:
    """Return what the project's Report and Values pages ask for. `name` and `usual` serve where those set nothing."""
    chosen, saved, every = project.report, project.intervals, range(len(project.models))
    models = tuple(k for k in every if k not in chosen.models_left_out)
    if style == CLIENT:
        models = tuple(k for k in every if k == chosen.client_model) or tuple(every)
    asked: dict[str, Any] = {
        "title": chosen.title or usual_title(name, style),
        "preface": preface_of(project),
        "models": models,
        "sections": tuple(
            key for key in SECTIONS[style] if key not in chosen.sections_left_out or is_required(style, key)
        ),
        "texts": chosen.texts,
        "intervals": saved_intervals(project, usual),
        "slow_refits": bool(saved and saved.for_slow_fits),
    }
    return Request(style=style, **(asked | overrides))


def _is_current(run: StudyRun, model: Model) -> bool:
    return run.model.outputs.study == model.outputs.study and same_result(
        run.model, replace(model, name=run.model.name)
    )


def _fitted(
    project: Project, reported: ReportedModel, known: Sequence[Analysis], request: Request, runner: Runner
) -> ReportedModel:
    model = reported.model
    fits = [found for found in known if same_fit(found.model, model)]
    first = fits[0] if fits else analyse(model, project.dataset(model), runner)
    may_refit = request.style != CLIENT and (request.slow_refits or is_quick_to_refit(first.fit))
    options = request.intervals if may_refit else without_refits(request.intervals)
    options = options.usual_for(first.fit.estimates)
    ready = (found for found in (first, *fits) if found.options == options and same_result(found.model, model))
    return replace(reported, plain=first, analysis=next(ready, None) or valued(model, first.fit, runner, options))


def _omission(what: str, error: InputError) -> Message:
    return replace(error.message, cause=f"The {what} could not be made. {error.message.cause}", repair=())


def _with_fit(
    project: Project,
    reported: ReportedModel,
    known: Outcomes,
    earlier: Sequence[ReportedModel],
    request: Request,
    runner: Runner,
) -> ReportedModel:
    model = reported.model
    if model.outputs.study and not (model.parameters or model.random):
        return reported
    analyses = [found for found in (known.analysis, *(other.analysis for other in earlier)) if found]
    return _fitted(project, reported, analyses, request, runner)


def _with_findings(
    project: Project,
    reported: ReportedModel,
    known: Outcomes,
    earlier: Sequence[ReportedModel],
    request: Request,
    runner: Runner,
) -> ReportedModel:
    model, studies, omissions = reported.model, {}, []
    asked = {kind: run.model.outputs.study for kind, run in known.studies.items()} | (
        {study_key(model.outputs.study): model.outputs.study} if model.outputs.study else {}
    )
    for kind, options in asked.items() if request.needs("studies") else ():
        wanted, run = updated(model, study=options), known.studies.get(kind)
        try:
            if kind == MONTE_CARLO and not (run and still_holds(run.findings, run.model, model, project.models)):
                cause = "A model has changed since its method was tested."
                raise InputError("out-of-date", cause, remedy="Run the test again, on the Survey page.")
            if not (run and (kind == MONTE_CARLO or _is_current(run, wanted))):
                run = StudyRun(wanted, run_study(wanted, project.dataset(wanted), runner))
            studies[kind] = run
        except InputError as error:
            if reported.analysis is None:
                raise
            omissions.append(_omission(f"{kind} study", error))
    if (model.outputs.scenarios or model.outputs.markets) and reported.analysis and request.needs("forecasts"):
        made = (other.forecasts for other in earlier if other.model == model and other.forecasts)
        try:
            forecasts = next(made, None) or forecast(model, reported.analysis, project.forecast_table(model), runner)
            reported = replace(reported, forecasts=forecasts)
        except InputError as error:
            omissions.append(_omission("forecast", error))
    return replace(reported, studies=studies, omissions=tuple(omissions))


def model_names(project: Project) -> list[str]:
    """Return the models' names, with a number after any that repeats an earlier one."""
    return distinct_names(model.name for model in project.models)


def analyses_of(models: Sequence[ReportedModel]) -> dict[str, Analysis]:
    return {reported.name: reported.analysis for reported in models if reported.analysis}


def preferred_model(models: Sequence[ReportedModel]) -> ReportedModel:
    name = preferred(analyses_of(models))
    return next((reported for reported in models if reported.name == name), models[0])


def gather(
    work: Work, request: Request, runner: Runner, earlier: Sequence[ReportedModel] = ()
) -> Iterator[tuple[int, ReportedModel]]:
    """Yield each model's position, and what is reported of it. What `earlier` holds is not worked out again.

    For a client report, the models that it is not on are only fitted.
    """
    project, names = work.project, model_names(work.project)

    def step(make: Callable[..., ReportedModel], index: int, reported: ReportedModel) -> ReportedModel:
        try:
            return make(project, reported, work.outcomes.get(index, Outcomes()), earlier, request, runner)
        except InputError as error:
            raise error.within(f"In '{reported.name}'") from None

    fitted: Iterable[tuple[int, ReportedModel]]
    fitted = ((k, step(_with_fit, k, ReportedModel(names[k], project.models[k]))) for k in request.models)
    chosen = None
    if request.style == CLIENT:
        fitted = list(fitted)
        chosen = preferred_model([one for _, one in fitted])
    # In the project's order, which says which model is preferred where BIC cannot rank them.
    for index, reported in fitted:
        yield index, step(_with_findings, index, reported) if chosen is None or reported is chosen else reported
