"""The Data page's attributes: which the model has, what they mean, and how often each level was chosen."""

from functools import partial

from ....engine.analysis.analyse import same_fit
from ....engine.analysis.wtp.attributes.importance import amounts_offered
from ....engine.data.dataset import Dataset
from ....engine.data.detect.levels import is_numbering
from ....engine.formula.syntax import quote_name
from ....engine.model.edit.attributes import CATEGORY, AttributeEntry, entry_of
from ....engine.model.edit.proposal.attributes import known_attributes, with_attribute, with_kind, without_columns
from ....engine.model.edit.proposal.first_model import with_cost_guessed
from ....engine.model.likelihood.attributes import BoundAttribute
from ....engine.model.likelihood.level_counts import LevelCount, level_counts, sample_of
from ....engine.model.likelihood.sample import Sample
from ....engine.model.spec.model import Model
from ....engine.model.spec.names import names_in_use, reachable
from ...state.document import Document
from ...state.jobs import Jobs
from ...widgets.basics import button, column, label, row
from ...widgets.records import Cell
from ..shared.attribute_editor import HEADINGS, AttributeEditor
from ..shared.section import Recipe, Section
from .cost_amounts import ask_amounts, cost_codes

_COUNTING = "level counts"
_USED = "Whether the model has it."
_INTRO = "Click a cell to change it, and a row to see its levels. These words appear in the results."
_OF_A_LIST = "This is read as a list of items, which needs no attributes. Name the items under Alternatives."
_NONE_FOUND = "No attribute was recognised. Add them on the Model page."
_LONGEST_SUMMARY = 44
_Found = tuple[dict[str, dict[str, LevelCount]], dict[str, str]]  # by attribute: its counts, and its range in words


def _range(sample: Sample, attribute: BoundAttribute) -> str:
    """As in a report, what was not on offer is left out, and so is a fare that is not paid."""
    offered = {name: sample.is_available(name) for name in attribute.variables}
    amounts = amounts_offered(sample.frame, offered, attribute)
    return f"{amounts.min():g} to {amounts.max():g}" if amounts.size else ""


class AttributesSection(Section):
    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self._jobs = jobs
        self._counted: tuple[Model, Dataset, object] | None = None
        self._ranges: dict[str, str] = {}
        self.editor = AttributeEditor(self._edit, self._with_kind)
        self._intro = label("", "muted")
        tip = "If the cost's column holds 1, 2, 3 for its levels, give the amounts, so that values come out in money."
        self._amounts = button("Amounts of the cost…", tip, lambda: ask_amounts(self), "link")
        column(self._intro, self.editor, row(self._amounts, None), on=self)

    def _edit(self, step: str, recipe: Recipe) -> None:
        if refusal := self.document.attempt(step, recipe):
            self.editor.notices.say(refusal)

    def _with_kind(self, model: Model, entry: AttributeEntry, kind: str) -> Model:
        bound = next(one for one in self.document.attributes if one.name == entry.name)
        return with_kind(model, self.document.dataset, bound, kind)

    def refresh(self) -> None:
        model, dataset = self.model, self.document.dataset
        entries, used = [entry_of(one) for one in self.document.attributes], names_in_use(model)
        reads = {entry.name: reachable(model, map(quote_name, entry.attribute.columns)) for entry in entries}
        rows: list[tuple[AttributeEntry | None, list[Cell]]] = []
        left = list(entries)
        for name, picked in (known_attributes(model, dataset) if model.has_choice else {}).items():
            own = [entry for entry in left if not reads[entry.name].keys().isdisjoint(picked.values())]
            left = [entry for entry in left if entry not in own]
            rows += map(self._row, own)
            if all(columns.keys().isdisjoint(picked.values()) for columns in reads.values()):
                is_on = not used.keys().isdisjoint(picked.values())
                tick = Cell("", _USED, toggled=partial(self._use, name, picked), is_on=is_on)
                title = Cell(name, f"Its columns: {', '.join(dict.fromkeys(picked.values()))}.", is_faint=True)
                rows.append((None, [title, tick, *[Cell()] * len(HEADINGS)]))
        rows += map(self._row, left)
        unnamed = next((entry.name for entry in entries if self._wants_names(entry)), "")
        self.editor.show_rows((HEADINGS[0], "Used", *HEADINGS[1:], "Levels"), rows, unnamed)
        self._intro.setText(_INTRO if rows else _OF_A_LIST if model.has_later_picks else _NONE_FOUND)
        self._amounts.setVisible(bool(cost_codes(model, dataset)))
        self._count(entries)

    def _wants_names(self, entry: AttributeEntry) -> bool:
        """Whether its levels are bare numbers such as 1, 2, 3, or it is asked whether they are levels."""
        if entry.kind == CATEGORY:
            return is_numbering(entry.attribute.level_words)
        return f"attribute {entry.name}" in self.model.outputs.doubts

    def _row(self, entry: AttributeEntry) -> tuple[AttributeEntry, list[Cell]]:
        name, *others = self.editor.cells(self.model, entry)
        picked = {column: column for column in entry.attribute.columns}
        tick = Cell("", _USED, toggled=partial(self._use, entry.title, picked), is_on=True)
        words = ", ".join(entry.attribute.level_words) or self._ranges.get(entry.name, "")
        summary = words if len(words) <= _LONGEST_SUMMARY else f"{len(entry.attribute.levels)} levels"
        return entry, [name, tick, *others, Cell(summary, words, is_faint=True)]

    def _use(self, name: str, picked: dict[str, str], is_on: bool) -> None:
        if is_on:
            added = partial(with_attribute, data=self.document.dataset, label=name, picked=picked)
            self._edit(f"Add {name}", lambda model: with_cost_guessed(added(model)))
        else:
            self._edit(f"Remove {name}", lambda model: without_columns(model, list(picked.values())))

    def _count(self, entries: list[AttributeEntry]) -> None:
        """A label, an order or a unit changes no count."""
        model, dataset, attributes = self.model, self.document.dataset, self.document.attributes
        what = [(entry.name, entry.attribute.columns, set(entry.attribute.levels)) for entry in entries]
        self._jobs.cancel(_COUNTING)
        if (old := self._counted) and old[1] is dataset and old[2] == what and same_fit(old[0], model):
            return
        if not (old and old[1] is dataset and (old[0].data, old[0].answers) == (model.data, model.answers)):
            self._counted, self._ranges = None, {}
            self.editor.show_counts({})

        def work(_: object) -> _Found:
            sample = sample_of(model, dataset)
            counts = {one.name: level_counts(sample, one) for one in attributes if model.reads_choices}
            return counts, {one.name: _range(sample, one) for one in attributes if one.is_amount}

        def done(found: _Found) -> None:
            self._counted = model, dataset, what
            counts, ranges = found
            self.editor.show_counts(counts)
            if ranges != self._ranges:
                self._ranges = ranges
                self.invalidate()

        def failed(_: object) -> None:
            self._counted = None
            self.editor.show_counts({})

        # A table that the model cannot read has no counts. The survey check and the estimation say why.
        if attributes:
            self._jobs.start(_COUNTING, "", work, done, failed=failed)
