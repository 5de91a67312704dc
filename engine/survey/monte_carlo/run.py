"""Running a trial: the same truth, many surveys, every model on each."""

import hashlib
import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from ...analysis.analyse import same_result
from ...analysis.wtp.attribute_values import unsided
from ...analysis.wtp.inference import IntervalOptions
from ...data.dataset import Dataset
from ...formula.kernel.evaluator import Runner
from ...formula.kernel.threads import for_each
from ...messages import InputError, Message
from ...model.file.writer import model_text
from ...model.spec.model import Model, Scenario
from ...progress import Progress
from ...studies.context import Findings
from ..simulate.resizing import with_people
from ..simulate.simulator import Simulator
from .refitting import Refitter
from .tables import findings_of
from .tally import Line, Round, Tally
from .targets import COEFFICIENT, Found, Target, as_estimates, targets_of

MOST_REPLICATIONS, MOST_SIZES = 100_000, 12
_DRAWS = 256  # for a mixed model that sets none: the noise of the survey dwarfs that of the draws
_SECONDS_BETWEEN_REPORTS = 0.5
_FITTED = "fitted"


@dataclass(frozen=True, kw_only=True)
class Trial:
    """`values` are the truth's parameters; any that it omits are at their starts."""

    truth: Model
    values: Mapping[str, float]
    models: Mapping[str, Model]
    replications: int = 200
    sizes: tuple[int, ...] = ()  # numbers of people; none: the survey as it is
    intervals: tuple[str, ...] = ("delta", "fieller", "simulated")
    scenarios: Mapping[str, Scenario] = field(default_factory=dict)  # whose shares are judged too
    coefficients: bool = True  # whether those of one name mean the same in every model
    seed: int = 0

    def __post_init__(self) -> None:
        IntervalOptions(methods=self.intervals)
        if not self.models:
            raise InputError("bad-value", "The test has no model to fit.", remedy="Choose at least one.")
        if not 2 <= self.replications <= MOST_REPLICATIONS:
            cause = f"A test takes from 2 to {MOST_REPLICATIONS:,} surveys."
            code = "bad-value" if self.replications < 2 else "too-large"
            raise InputError(code, cause, remedy="A few hundred are usually enough.")
        if len(self.sizes) > MOST_SIZES:
            raise InputError("too-large", f"A test takes up to {MOST_SIZES} numbers of people.", remedy="Try fewer.")


def _checksum(model: Model) -> str:
    return hashlib.sha256(model_text(replace(model, study=None, scenarios={})).encode()).hexdigest()


def with_checksums(findings: Findings, fitted: Iterable[Model]) -> Findings:
    """Note which of a project's models were fitted, so that an edit to any of them is seen."""
    return replace(findings, figures={**findings.figures, _FITTED: {one.name: _checksum(one) for one in fitted}})


def still_holds(findings: Findings, tested: Model, model: Model, project: Iterable[Model]) -> bool:
    """Whether a trial of `tested` is true of `model`, which may have another name, and more scenarios."""
    fitted = found if isinstance(found := findings.figures.get(_FITTED), dict) else {}
    if any(fitted[one.name] != _checksum(one) for one in project if one.name in fitted and one.name != model.name):
        return False
    is_changed = any(model.scenarios.get(name, scenario) != scenario for name, scenario in tested.scenarios.items())
    return not is_changed and same_result(tested, replace(model, name=tested.name))


class _Stage:
    """The trial at one number of people."""

    def __init__(self, trial: Trial, dataset: Dataset, size: int | None, runner: Runner) -> None:
        table = dataset if size is None else with_people(trial.truth, dataset, size, trial.seed)
        self._simulator = simulator = Simulator(trial.truth, table, trial.values)
        people = simulator.likelihood.sample.panel.people
        self._seed, true = [trial.seed % 2**64, people], as_estimates(simulator.truth)
        truths = targets_of(simulator.likelihood, true, trial.scenarios, (), runner)
        generator = np.random.default_rng([*self._seed, MOST_REPLICATIONS])
        first = simulator.table(simulator.choose(generator), generator)
        self._refitters: dict[str, Refitter] = {}
        self._targets: dict[Line, Target] = {}
        for name, model in trial.models.items():
            model = replace(model, estimation=replace(model.estimation, draws=model.estimation.draws or _DRAWS))
            self._refitters[name] = refitter = Refitter(model, simulator, first, runner)
            own = targets_of(
                refitter.first.likelihood, refitter.first.estimates, trial.scenarios, trial.intervals, runner
            )
            for (kind, label), target in truths.items():
                match = own.get((kind, label)) or own.get((kind, unsided(label)))
                if match and (trial.coefficients or kind != COEFFICIENT) and math.isfinite(figure := target.at(true)):
                    self._targets[Line(kind, label, name, target.unit, figure)] = match
        if not self._targets:
            remedy = "Pick the cost on the Values page, give the truth coefficients that are not 0, or add a value."
            raise InputError("bad-value", "The models share no value or coefficient with the truth.", remedy=remedy)
        order = {key: k for k, key in enumerate(truths)}
        lines = sorted(self._targets, key=lambda line: order[line.kind, line.name])
        fits = [refitter.first.likelihood for refitter in self._refitters.values()]
        comparable = (
            len(fits) > 1 and not any(one.answers for one in fits) and len({one.sample.panel.rows for one in fits}) == 1
        )
        self.tally = Tally(people, lines, list(trial.models), comparable)

    def round(self, number: int) -> Round:
        generator = np.random.default_rng([*self._seed, number])
        people = self._simulator.choose(generator)
        table = cache(lambda: self._simulator.table(people, np.random.default_rng([*self._seed, number, 1])))
        found: dict[Line, Found] = {}
        bics = {}
        for name, refitter in self._refitters.items():
            if (refitted := refitter(people, table)) is None:
                continue
            fit, objective = refitted
            bics[name] = len(fit.theta) * math.log(fit.likelihood.sample.panel.rows) - 2 * fit.log_likelihood
            own = {line: target for line, target in self._targets.items() if line.model == name}
            read = {target: target.read(fit, objective, generator) for target in dict.fromkeys(own.values())}
            found |= {line: figure for line, target in own.items() if (figure := read[target])}
        return Round(found, bics)


def run_trial(trial: Trial, dataset: Dataset, runner: Runner) -> Findings:
    """The findings so far are reported every half second or so. They do not depend on the number of threads."""
    tallies: list[Tally] = []
    sizes: Sequence[int | None] = sorted(set(trial.sizes)) or [None]
    total = len(sizes) * trial.replications
    for index, size in enumerate(sizes):
        quiet = replace(runner, monitor=runner.monitor.within("Preparing", index / len(sizes)))
        stage = _Stage(trial, dataset, size, quiet)
        tallies.append(stage.tally)
        for numbers in _batches(trial.replications, runner.threads):
            rounds: dict[int, Round] = {}
            for_each(lambda k, s=stage, r=rounds: r.update({k: s.round(k)}), numbers, runner.threads, runner.monitor)  # type: ignore[misc]
            stage.tally.rounds.extend(rounds[k] for k in numbers)
            done = index * trial.replications + numbers.stop
            runner.monitor.report(
                Progress(
                    f"{done:,} of {total:,} surveys",
                    fraction=done / total,
                    partial=findings_of(tallies, trial.truth.name, _unfinished(done, total)),
                )
            )
    return findings_of(tallies, trial.truth.name, ())


def _unfinished(done: int, total: int) -> tuple[Message, ...]:
    cause = f"These are the first {done:,} of {total:,} surveys."
    return (Message(level="note", code="unfinished", cause=cause),)


def _batches(count: int, threads: int) -> Iterator[range]:
    """Each is sized by how long the last one took."""
    done, size = 0, threads
    while done < count:
        started, batch = time.perf_counter(), range(done, min(done + size, count))
        yield batch
        each = (time.perf_counter() - started) / len(batch)
        done, size = batch.stop, threads * max(round(_SECONDS_BETWEEN_REPORTS / each / threads), 1)
