"""What people were asked besides their first choice: a ranking, the worst, or whether they would really take it."""

from collections.abc import Callable, Sequence
from functools import partial

from ....engine.formula.syntax import names_in, quote_name
from ....engine.messages import InputError, ordinal
from ....engine.model.edit.builder.picks import with_first, with_follow_up, with_ranks, with_worst, without_ranking
from ....engine.model.edit.proposal.attributes import without_columns
from ....engine.model.spec.model import Model
from ....engine.model.spec.names import names_in_use
from ....engine.model.spec.terms import level_test
from ...state.document import Document
from ...widgets.basics import Choice, column, form
from ...widgets.dialogs import FormDialog
from ...widgets.picker import data_names
from ..shared.conditions import A_FORMULA, ASK, ask_formula, check_of_data
from ..shared.section import Section

_NOT_ASKED = ("(not asked)", None)
_BY_PLACE, _BY_ALTERNATIVE, _AS_IT_IS = (f"{ASK}{key}" for key in ("places", "alternatives", "kept"))
_MAX_MARKS = 3  # values of a column that marks rows, or says yes or no
_MAX_PLACES = 12


class PicksPanel(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.ranking = Choice("Where the table says in which order people put the alternatives.", self._pick_ranking)
        self.worst = Choice("Where the table says which alternative people liked least.", self._pick_worst)
        tip = "After a forced choice, the answer that means yes. An alternative for taking nothing is added."
        self.takes = Choice(tip, self._pick_takes)
        fields = form(("Ranking", self.ranking), ("Worst", self.worst), ("Would take it", self.takes))
        column(fields, self.notices, on=self)

    def _columns(self) -> list[tuple[str, str | None]]:
        return [(name, quote_name(name)) for name in data_names(self.model, self.document.dataset)]

    def _marks(self) -> list[tuple[str, str | None]]:
        few = ((name, one) for name, one in self.document.dataset.columns.items() if len(one.distinct) <= _MAX_MARKS)
        return [
            (f"{name} is {one.worded(level)}", level_test(name, level)) for name, one in few for level in one.distinct
        ]

    def refresh(self) -> None:
        model, choice, marks = self.model, self.model.choice, self._marks()
        if model.data.is_long:
            self.ranking.offer([_NOT_ASKED, A_FORMULA, *self._columns()], choice.rank)
        else:
            sources = choice.ranking or [one.rank for one in model.alternatives.values() if one.rank]
            kept = [(", ".join(source.strip("`") for source in sources), _AS_IT_IS)] if sources else []
            ways = [("a column for each place…", _BY_PLACE), ("a column for each alternative…", _BY_ALTERNATIVE)]
            self.ranking.offer([_NOT_ASKED, *kept, *ways], _AS_IT_IS if sources else None)
        self.worst.offer([_NOT_ASKED, A_FORMULA, *(marks if model.data.is_long else self._columns())], choice.worst)
        self.takes.offer([_NOT_ASKED, A_FORMULA, *marks], choice.dual and choice.dual.takes)

    def _set(self, step: str, formulas: Sequence[str | None], recipe: Callable[[Model], Model]) -> None:
        """A column that holds an answer is no attribute, so any term that it has goes."""
        answers = {name for formula in formulas for name in list(names_in(formula or ""))[:1]}

        def edited(model: Model) -> Model:
            is_used = not answers.isdisjoint(names_in_use(model))
            return recipe(without_columns(model, answers) if is_used else model)

        self.apply(step, edited)
        self.invalidate()

    def _ask(
        self, title: str, intro: str, now: str | None, picked: Callable[[str | None], None], *, text: bool
    ) -> None:
        self.invalidate()
        ask_formula(self, title, intro, now, picked, partial(check_of_data, self, text=text))

    def _pick_ranking(self, picked: str | None) -> None:
        if picked == ASK:
            intro = "Each row's place, from 1 for the best. Empty or 0 is below all that are ranked."
            self._ask("Rank", intro, self.model.choice.rank, self._pick_ranking, text=False)
        elif picked in (_BY_PLACE, _BY_ALTERNATIVE):
            self.invalidate()
            (self._ask_places if picked == _BY_PLACE else self._ask_ranks)()
        elif picked is None:
            self.apply("Use no ranking", without_ranking)
        elif picked != _AS_IT_IS:
            self._set("Pick the column of ranks", [picked], partial(with_first, rank=picked))

    def _field(self, dialog: FormDialog, title: str, tip: str, now: str | None) -> Choice:
        field = dialog.add(title, Choice(tip))
        field.offer([_NOT_ASKED, *self._columns()], now)
        return field

    def _ask_places(self) -> None:
        choice, count = self.model.choice, max(min(len(self.model.alternatives), _MAX_PLACES), 2)
        dialog = FormDialog(self, "Ranking", "Each column holds the code of the alternative in that place.")
        now = [*(choice.ranking or [choice.choice]), *[None] * count][: max(count, len(choice.ranking))]
        fields = [self._field(dialog, ordinal(k), "The column for this place.", own) for k, own in enumerate(now, 1)]

        def confirm() -> None:
            ranking = tuple(field.value for field in fields if field.value)
            if len(ranking) < 2 or len(set(ranking)) < len(ranking):
                cause = "A ranking needs two places or more, each with a column of its own."
                raise InputError("bad-value", cause, remedy="Pick them.")
            self._set("Pick the ranking's columns", ranking, partial(with_first, ranking=ranking))

        dialog.run(confirm)

    def _ask_ranks(self) -> None:
        dialog = FormDialog(self, "Ranking", "Each column holds that alternative's place, from 1 for the best.")
        fields = {
            name: self._field(dialog, name, f"The column with the place of '{name}'.", one.rank)
            for name, one in self.model.alternatives.items()
            if name != self.model.choice.rowless
        }

        def confirm() -> None:
            ranks = {name: field.value for name, field in fields.items()}
            if len(set(ranks.values()) - {None}) < max(len(ranks), 2):
                raise InputError("bad-value", "Each alternative needs a column of its own.", remedy="Pick them all.")
            self._set("Pick the columns of ranks", list(ranks.values()), partial(with_ranks, ranks=ranks))

        dialog.run(confirm)

    def _pick_worst(self, picked: str | None) -> None:
        is_long = self.model.data.is_long
        if picked == ASK:
            intro = "1 in the worst row, and 0 in the others." if is_long else "The worst alternative's code."
            self._ask("Worst", intro, self.model.choice.worst, self._pick_worst, text=not is_long)
        else:
            self._set("Pick the worst", [picked], partial(with_worst, formula=picked))

    def _pick_takes(self, picked: str | None) -> None:
        dual = self.model.choice.dual
        if picked == ASK:
            intro = "1 where the person would really take what they chose, and 0 where not."
            self._ask("Would take it", intro, dual.takes if dual else None, self._pick_takes, text=False)
        else:
            self._set(
                "Pick the follow-up", [picked], partial(with_follow_up, takes=picked, columns=self.document.columns)
            )
