"""A model's result and its studies' findings, and how a project file keeps them.

Only what took the time is kept: the fit. Values are worked out from it again. The bytes are MessagePack, checked
against these types as they are read.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import field, replace
from typing import Any

import msgspec
import numpy as np

from ..analysis.analyse import Analysis, valued
from ..analysis.result import as_json
from ..data.dataset import Dataset
from ..estimation.fit import Estimates, Fit, with_signs_checked
from ..estimation.objective import Simulation
from ..estimation.optimiser import Bounds
from ..estimation.posterior import Posterior, Traces
from ..estimation.sampling import ImportanceDensity
from ..formula.kernel.evaluator import Runner
from ..formula.kernel.sobol import Draws
from ..frozen import frozen
from ..messages import InputError, Message
from ..model.file.reader import parse_model
from ..model.file.writer import model_text
from ..model.likelihood.likelihood import build_likelihood
from ..model.spec.model import BAYES, MAX_DRAWS, Model
from ..model.spec.study_options import Segments, study_key
from ..output.figure import Figure, Series
from ..output.table import Styled, Table
from ..studies.context import StudyResult

MONTE_CARLO = "simulation"  # the kind under which a test of a method is kept among the studies
_OF_A_POSTERIOR = ("draws", "r_hats", "effective_sizes", "taste_means", "taste_sds")
_STYLE = re.compile(r"text|auto|p|[+,]{0,2}(\.\d{1,2})?[efg%]")


@frozen(eq=False)
class StudyRun:
    model: Model  # with the study's options, as it was when the study ran
    findings: StudyResult


@frozen(eq=False)
class Outcomes:
    analysis: Analysis | None = None
    studies: Mapping[str, StudyRun] = field(default_factory=dict)  # by kind


@frozen
class _Chains:
    count: int
    iterations: int
    spacing: int  # of the traces
    warm_up: int


@frozen
class _Fit:
    """Each array is its little-endian doubles."""

    model: str
    names: tuple[str, ...]
    arrays: dict[str, bytes]
    log_likelihood: float
    messages: tuple[Message, ...]
    draws: int | None
    simulation_error: float | None
    starts: int
    rank: int
    chains: _Chains | None = None


@frozen
class _Study:
    model: str
    fits: dict[str, _Fit]
    summary: list[str]
    exhibits: list[tuple[Table | None, Figure | None]]
    figures: dict[str, Any]
    messages: list[Message]
    kind: str


@frozen
class _Outcomes:
    fit: _Fit | None
    studies: list[_Study]


def _damaged() -> InputError:
    return InputError("bad-file", "A saved result does not match its model.", remedy="Estimate the model again.")


def _kept(analysis: Analysis) -> _Fit:
    fit, simulation = analysis.fit, analysis.fit.simulation
    arrays = {**vars(fit.estimates), **fit.bounds._asdict(), "signs": fit.signs, "curvature": fit.curvature}
    arrays |= vars(simulation.density) if simulation and simulation.density else {}
    arrays |= {"anchor": simulation.anchor} if simulation and simulation.anchor is not None else {}
    del arrays["draws"]
    chains = None
    if posterior := fit.posterior:
        traces = posterior.traces
        arrays |= {key: getattr(posterior, key) for key in _OF_A_POSTERIOR} | {"traces": traces.log_likelihoods}
        chains = _Chains(posterior.draws.shape[1], posterior.iterations, traces.spacing, traces.warm_up)
    return _Fit(
        model=model_text(analysis.model),
        names=arrays.pop("names"),
        arrays={name: np.asarray(values, dtype="<f8").tobytes() for name, values in arrays.items()},
        log_likelihood=fit.log_likelihood,
        messages=fit.messages,
        draws=simulation.draws.count if simulation else None,
        simulation_error=fit.simulation_error,
        starts=fit.starts,
        rank=fit.rank,
        chains=chains,
    )


def _posterior(chains: _Chains, array: Callable[..., Any], size: int, people: int, tastes: int) -> Posterior:
    if min(chains.count, chains.spacing) < 1:
        raise _damaged()
    draws, traces = array("draws", -1, chains.count, size), array("traces", -1, chains.count)
    if len(draws) < 2 or not traces.size or not np.isfinite(draws).all():
        raise _damaged()
    return Posterior(
        draws=draws,
        mean=array("values", size),
        covariance=array("classical", size, size),
        r_hats=array("r_hats", size),
        effective_sizes=array("effective_sizes", size),
        iterations=chains.iterations,
        taste_means=array("taste_means", people, tastes),
        taste_sds=array("taste_sds", people, tastes),
        traces=Traces(traces, chains.spacing, chains.warm_up),
    )


def _restored(kept: _Fit, dataset_of: Callable[[Model], Dataset], runner: Runner) -> Analysis:
    model = parse_model(kept.model.encode())
    likelihood = build_likelihood(model, dataset_of(model))
    size, people, dimensions = len(kept.names), likelihood.sample.panel.people, likelihood.dimensions
    if kept.names != tuple(likelihood.parameters) or bool(dimensions) != (0 < (kept.draws or 0) <= MAX_DRAWS):
        raise _damaged()

    def array(name: str, *shape: int) -> Any:
        try:
            return np.frombuffer(kept.arrays[name], dtype="<f8").reshape(shape).astype(float)
        except (KeyError, ValueError):
            raise _damaged() from None

    simulation = None
    if dimensions and kept.draws:
        simulation = Simulation(Draws(likelihood.sample.keys(), dimensions, kept.draws, model.estimation.seed), None)
        if model.estimation.sampling == "adaptive":
            density = ImportanceDensity(
                array("centres", people, dimensions), array("factors", people, dimensions, dimensions)
            )
            anchor = array("anchor", size) if "anchor" in kept.arrays else None
            simulation = replace(simulation, density=density, anchor=anchor)
    if (model.estimation.method == BAYES) != (kept.chains is not None):
        raise _damaged()
    posterior = _posterior(kept.chains, array, size, people, len(model.random)) if kept.chains else None
    fit = Fit(
        likelihood=likelihood,
        estimates=Estimates(
            names=kept.names,
            values=array("values", size),
            classical=array("classical", size, size),
            robust=array("robust", size, size),
            known=array("known", size) != 0,
            meaningless=array("meaningless", size) != 0,
            draws=posterior.pooled if posterior else None,
        ),
        log_likelihood=kept.log_likelihood,
        converged=not any(message.level == "error" for message in kept.messages),
        messages=kept.messages,
        signs=array("signs", size),
        bounds=Bounds(array("lower", size), array("upper", size)),
        curvature=array("curvature", size, size),
        simulation=simulation,
        simulation_error=kept.simulation_error,
        starts=kept.starts,
        rank=kept.rank,
        posterior=posterior,
    )
    return valued(model, with_signs_checked(fit), runner)


class _SavedModels(Mapping[str, Analysis]):
    """A study may have hundreds of models, so each is restored only when it is wanted."""

    def __init__(self, fits: dict[str, _Fit], dataset_of: Callable[[Model], Dataset]) -> None:
        self.fits, self._dataset_of = fits, dataset_of
        self._restored: dict[str, Analysis] = {}

    def __getitem__(self, name: str) -> Analysis:
        if name not in self._restored:
            self._restored[name] = _restored(self.fits[name], self._dataset_of, Runner())
        return self._restored[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.fits)

    def __len__(self) -> int:
        return len(self.fits)


def _kept_study(kind: str, run: StudyRun) -> _Study:
    findings, models = run.findings, run.findings.models
    return _Study(
        model=model_text(run.model),
        fits=models.fits if isinstance(models, _SavedModels) else {name: _kept(one) for name, one in models.items()},
        summary=list(findings.summary),
        exhibits=[(one, None) if isinstance(one, Table) else (None, one) for one in findings.exhibits],
        figures=as_json(findings.figures),
        messages=list(findings.messages),
        kind=kind,
    )


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else list(value)


def encoded(outcomes: Outcomes) -> bytes:
    kept = _Outcomes(
        _kept(outcomes.analysis) if outcomes.analysis else None,
        [_kept_study(*pair) for pair in outcomes.studies.items()],
    )
    return msgspec.msgpack.encode(kept, enc_hook=_plain)


def _is_drawable(series: Series) -> bool:
    return len(series.x) == len(series.y) + (series.kind in ("bars", "steps")) and len(series.low) == len(series.high)


def _checked(table: Table | None, figure: Figure | None) -> Table | Figure:
    """The types allow what no study writes, and no page could draw."""
    if table:
        styles: Sequence[Any] = [*table.headings, *(c for row in table.rows for c in row if isinstance(c, Styled))]
        is_even = table.headings and all(len(row) == len(table.headings) for row in table.rows)
        if is_even and all(_STYLE.fullmatch(entry.style) for entry in styles):
            return table
    elif figure and all(map(_is_drawable, figure.series)):
        return figure
    raise _damaged()


def decoded(content: bytes, dataset_of: Callable[[Model], Dataset], runner: Runner) -> Outcomes:
    try:
        kept = msgspec.msgpack.decode(content, type=_Outcomes)
    except (msgspec.MsgspecError, UnicodeError, RecursionError):
        raise _damaged() from None
    studies = {}
    for study in kept.studies:
        model, exhibits = parse_model(study.model.encode()), [_checked(*pair) for pair in study.exhibits]
        findings = StudyResult(
            _SavedModels(study.fits, dataset_of), study.summary, exhibits, study.figures, study.messages
        )
        is_segments = isinstance(options := model.outputs.study, Segments) and study.kind == options.kind
        studies[study_key(options) if options and is_segments else study.kind] = StudyRun(model, findings)
    return Outcomes(_restored(kept.fit, dataset_of, runner) if kept.fit else None, studies)
