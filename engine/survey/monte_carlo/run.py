"""Running a Monte Carlo test: the same truth, many surveys, every model on each."""

import hashlib
import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import field, replace
from functools import cache

import numpy as np

from ...analysis.analyse import same_result
from ...analysis.wtp.attributes.trades import unsided
from ...analysis.wtp.inference import IntervalOptions
from ...data.dataset import Dataset
from ...formula.kernel.evaluator import Runner
from ...formula.kernel.threads import for_each
from ...frozen import frozen
from ...messages import InputError, Message, listing
from ...model.file.writer import model_text
from ...model.spec.model import BAYES, LIKELIHOOD, Model, Scenario, with_method
from ...model.spec.records import updated
from ...progress import Progress
from ...studies.context import StudyResult
from ..simulate.resizing import with_people
from ..simulate.simulator import Simulator
from .refitting import Refitter
from .tables import findings_of
from .tally import Replication, Tally, TargetKey
from .targets import COEFFICIENT, Target, TargetEstimate, as_estimates, targets_of

MAX_REPLICATIONS, MAX_SIZES = 100_000, 12
_DRAWS = 256  # for a mixed model that sets none: the noise of the survey dwarfs that of the draws
_SECONDS_BETWEEN_REPORTS = 0.5
_FITTED = "fitted"


@frozen(kw_only=True)
class MonteCarloPlan:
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
        if not 2 <= self.replications <= MAX_REPLICATIONS:
            cause = f"A test takes from 2 to {MAX_REPLICATIONS:,} surveys."
            code = "bad-value" if self.replications < 2 else "too-large"
            raise InputError(code, cause, remedy="A few hundred are usually enough.")
        if len(self.sizes) > MAX_SIZES:
            raise InputError("too-large", f"A test takes up to {MAX_SIZES} numbers of people.", remedy="Try fewer.")


def _checksum(model: Model) -> str:
    return hashlib.sha256(model_text(updated(model, study=None, markets={}, scenarios={})).encode()).hexdigest()


def with_checksums(findings: StudyResult, fitted: Iterable[Model]) -> StudyResult:
    """Note which of a project's models were fitted, so that an edit to any of them is seen."""
    return replace(findings, figures={**findings.figures, _FITTED: {one.name: _checksum(one) for one in fitted}})


def still_holds(findings: StudyResult, tested: Model, model: Model, project: Iterable[Model]) -> bool:
    """Whether a test of `tested` is true of `model`, which may have another name, and more scenarios."""
    fitted = found if isinstance(found := findings.figures.get(_FITTED), dict) else {}
    if any(fitted[one.name] != _checksum(one) for one in project if one.name in fitted and one.name != model.name):
        return False
    is_changed = any(
        model.outputs.scenarios.get(name, scenario) != scenario for name, scenario in tested.outputs.scenarios.items()
    )
    return not is_changed and same_result(tested, replace(model, name=tested.name))


class _Stage:
    """The test at one number of people."""

    def __init__(self, plan: MonteCarloPlan, dataset: Dataset, size: int | None, runner: Runner) -> None:
        table = dataset if size is None else with_people(plan.truth, dataset, size, plan.seed)
        self._simulator = simulator = Simulator(plan.truth, table, plan.values)
        people = simulator.likelihood.sample.panel.people
        self._seed, true = [plan.seed % 2**64, people], as_estimates(simulator.truth)
        truths = targets_of(simulator.likelihood, true, plan.scenarios, (), runner)
        generator = np.random.default_rng([*self._seed, MAX_REPLICATIONS])
        first = simulator.table(simulator.choose(generator), generator)
        self._refitters: dict[str, Refitter] = {}
        self._targets: dict[TargetKey, Target] = {}
        for name, model in plan.models.items():
            model = replace(model, estimation=replace(model.estimation, draws=model.estimation.draws or _DRAWS))
            model = with_method(model, LIKELIHOOD)
            self._refitters[name] = refitter = Refitter(model, simulator, first, runner)
            own = targets_of(
                refitter.first.likelihood, refitter.first.estimates, plan.scenarios, plan.intervals, runner
            )
            for (kind, label), target in truths.items():
                match = own.get((kind, label)) or own.get((kind, unsided(label)))
                if match and (plan.coefficients or kind != COEFFICIENT) and math.isfinite(figure := target.at(true)):
                    self._targets[TargetKey(kind, label, name, target.unit, figure)] = match
        if not self._targets:
            remedy = "Pick the cost on the Values page, give the truth coefficients that are not 0, or add a value."
            raise InputError("bad-value", "The models share no value or coefficient with the truth.", remedy=remedy)
        order = {key: k for k, key in enumerate(truths)}
        lines = sorted(self._targets, key=lambda line: order[line.kind, line.name])
        fits = [refitter.first.likelihood for refitter in self._refitters.values()]
        comparable = (
            len(fits) > 1
            and not any(one.model.further_answers for one in fits)
            and len({one.sample.panel.rows for one in fits}) == 1
        )
        self.tally = Tally(people, lines, list(plan.models), comparable)

    def run(self, numbers: range, runner: Runner) -> None:
        """Add these replications to the tally, in their order."""
        done: dict[int, Replication] = {}
        for_each(lambda k: done.update({k: self._replication(k)}), numbers, runner.threads, runner.monitor)
        self.tally.replications.extend(done[k] for k in numbers)

    def _replication(self, number: int) -> Replication:
        generator = np.random.default_rng([*self._seed, number])
        people = self._simulator.choose(generator)
        table = cache(lambda: self._simulator.table(people, np.random.default_rng([*self._seed, number, 1])))
        found: dict[TargetKey, TargetEstimate] = {}
        bics = {}
        for name, refitter in self._refitters.items():
            if (refitted := refitter(people, table)) is None:
                continue
            fit, objective = refitted
            sample = fit.likelihood.sample
            bics[name] = len(fit.theta) * math.log(sample.panel.rows) - 2 * fit.log_likelihood / sample.mean_weight
            own = {line: target for line, target in self._targets.items() if line.model == name}
            read = {target: target.read(fit, objective, generator) for target in dict.fromkeys(own.values())}
            found |= {line: figure for line, target in own.items() if (figure := read[target])}
        return Replication(found, bics)


def run_monte_carlo(plan: MonteCarloPlan, dataset: Dataset, runner: Runner) -> StudyResult:
    """Run a Monte Carlo test.

    The findings so far are reported every half second or so. They do not depend on the number of threads.
    """
    tallies: list[Tally] = []
    sizes: Sequence[int | None] = sorted(set(plan.sizes)) or [None]
    total, caveats = len(sizes) * plan.replications, tuple(_by_likelihood(plan))
    for index, size in enumerate(sizes):
        quiet = replace(runner, monitor=runner.monitor.within("Preparing", index / len(sizes)))
        stage = _Stage(plan, dataset, size, quiet)
        tallies.append(stage.tally)
        for numbers in _batches(plan.replications, runner.threads):
            stage.run(numbers, runner)
            done = index * plan.replications + numbers.stop
            runner.monitor.report(
                Progress(
                    f"{done:,} of {total:,} surveys",
                    fraction=done / total,
                    partial=findings_of(tallies, plan.truth.name, (*caveats, *_unfinished(done, total))),
                )
            )
    return findings_of(tallies, plan.truth.name, caveats)


def _by_likelihood(plan: MonteCarloPlan) -> Iterator[Message]:
    if names := [name for name, model in plan.models.items() if model.estimation.method == BAYES]:
        cause = f"Each survey is fitted by maximum likelihood, and not by Bayes as {listing(names)} would be."
        yield Message(level="warning", code="by-likelihood", cause=cause, remedy="Read it as a test of the model.")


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
