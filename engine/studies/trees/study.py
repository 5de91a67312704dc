"""Which tree, and which rule of choice? Every tree as nested logit and as elimination by aspects, ranked."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...analysis.analyse import Analysis, analyse
from ...formula.kernel.threads import for_each
from ...frozen import frozen
from ...messages import InputError, counted
from ...model.edit.nesting import Form, with_form, without_thresholds
from ...model.edit.utilities import set_parameter
from ...model.likelihood.sample import bind
from ...model.spec.model import Model, Parameter
from ...model.spec.names import is_estimated, tidied
from ...model.spec.records import updated
from ...model.spec.study_options import Trees
from ...model.spec.subjects import term_groups
from ...progress import Progress
from ..context import StudyContext
from . import tables
from .checks import threshold_side
from .shapes import Shape, every_shape, neighbours, spelled, with_shape
from .tables import Entry

MAX_FOR_EVERY_TREE = 4  # alternatives: they have 25 trees, and five would have 235


@frozen
class _Candidate:
    shape: Shape
    label: str
    form: Form
    is_flat: bool = False  # θ fixed at 1
    separates: bool | None = None

    @property
    def name(self) -> str:
        return f"{spelled(self.shape)}: {self.label}"


def is_slow(model: Model) -> bool:
    """Whether each of the search's dozens of fits has to average over draws or over classes."""
    return bool(model.random or len(model.classes) > 1)


class _Search:
    def __init__(self, plain: Analysis, context: StudyContext) -> None:
        self._plain, self._context = plain, context
        self.entries = {"logit": Entry("logit", plain)}

    def _model(self, candidate: _Candidate) -> Model:
        model = with_form(with_shape(self._plain.model, candidate.shape), candidate.form, self._context.dataset.columns)
        for nest in model.nests.values() if candidate.is_flat else ():
            model = set_parameter(model, nest.logsum or "", Parameter(start=1, fixed=True))
        return replace(model, name=candidate.name)

    def fit(self, candidates: Sequence[_Candidate]) -> None:
        """Fit them side by side, each on one core, starting from the plain logit's estimates."""
        context, monitor = self._context, self._context.runner.monitor
        waiting = [candidate for candidate in candidates if candidate.name not in self.entries]
        stage = f"Fitting {counted(len(waiting), 'tree')}"
        stage += ", which may take many minutes" * is_slow(self._plain.model)
        total = len(self.entries) + len(waiting)
        runner = replace(context.runner, threads=1, monitor=monitor.within(stage, len(self.entries) / total))

        def work(candidate: _Candidate) -> None:
            try:
                fitted = analyse(
                    self._model(candidate), context.dataset, runner, hints=self._plain.fit.estimates.by_name
                )
            except InputError as error:
                entry = Entry(candidate.name, None, refusal=error.message.cause)
            else:
                entry = Entry(candidate.name, fitted, candidate.form.kind, candidate.separates)
            self.entries[candidate.name] = entry
            ranked = tables.ranked(list(self.entries.values()))
            table = tables.ranking_table(ranked, self._plain)
            so_far = replace(context.findings(), models=tables.models_of(ranked), exhibits=[table])
            monitor.report(Progress(stage, fraction=len(ranked) / total, partial=so_far))

        for_each(work, waiting, context.runner.threads, monitor)

    def stepwise(self) -> list[Shape]:
        """Join whichever two things improve the nested logit most, for as long as any do."""
        shape: Shape = tuple(self._plain.model.alternatives)
        best = self.entries["logit"]
        path: list[Shape] = []
        while options := {_Candidate(found, "nested", Form()).name: found for found in neighbours(shape)}:
            self.fit([_Candidate(found, "nested", Form()) for found in options.values()])
            leader = tables.ranked([self.entries[name] for name in options])[0]
            is_better = tables.ranked([best, leader])[0] is leader
            if is_better or not path:
                path.append(options[leader.name])
            if not is_better:
                break
            shape, best = path[-1], leader
        return path

    def candidates(self, shape: Shape) -> Iterator[_Candidate]:
        yield _Candidate(shape, "nested", Form())
        yield _Candidate(shape, "form 2", Form("constant"))
        model, plain = self._plain.model, self._plain.fit
        equal = _Candidate(shape, "form 3", Form("equal"))
        if any(nest.utility for nest in self._model(equal).nests.values()):
            yield equal
            yield _Candidate(shape, "form 3, θ = 1", Form("equal"), is_flat=True)
        bare = with_shape(model, shape)
        lowest = [nest.members for nest in bare.nests.values() if not set(nest.members) & bare.nests.keys()]
        rows = (found.rows[0] for found in term_groups(model) if len(found.rows) == 1 and not found.is_level)
        for row in (row for row in rows if row.key in plain.estimates.names and len(row.cells) > 1):
            is_in_every_member = all(row.cells.keys() >= set(members) for members in lowest)
            if not is_in_every_member or any(is_estimated(model, term.expression) for term in row.cells.values()):
                continue
            sides = {threshold_side(plain.likelihood, row, members) for members in lowest}
            side = sides.pop() if len(sides) == 1 else None
            # The end of the nest's range that faces the other alternatives; failing that, its worst.
            largest = plain.estimates.by_name[row.key] < 0 if side is None else side
            label = f"form 1, {'largest' if largest else 'smallest'} {row.label}"
            yield _Candidate(shape, label, Form("threshold", row.key, largest), separates=side is not None)


def run(model: Model, options: Trees, context: StudyContext) -> None:
    if len(model.alternatives) < 3:
        raise InputError("bad-value", "A tree needs at least three alternatives.", remedy="With two, use a logit.")
    flat = updated(without_thresholds(model), kind="logit", nesting="normalised", nests={})
    flat = updated(tidied(model, flat), values={} if model.nests else model.outputs.values)
    if options.holdback:
        flat = flat.with_data(holdback=options.holdback)
    plain = context.fit("logit", flat)
    if not plain.result.converged:
        return
    search = _Search(plain, context)
    if len(model.alternatives) <= MAX_FOR_EVERY_TREE:
        shapes = list(every_shape(list(model.alternatives)))[1:]
    else:
        shapes = search.stepwise()
        cause = (
            f"With more than {MAX_FOR_EVERY_TREE} alternatives there are too many trees, so the search was stepwise."
        )
        context.note("stepwise", cause, "It joins the best pair at each step, and may miss a better tree.")
    search.fit([candidate for shape in shapes for candidate in search.candidates(shape)])
    held_back = bind(plain.fit.likelihood.scope, context.dataset, held_back=True) if flat.data.rows.holdback else None
    tables.write(tables.ranked(list(search.entries.values())), plain, held_back, context)
