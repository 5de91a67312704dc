"""Adding or changing a latent attitude."""

from .....engine.model.edit.answers import named
from .....engine.model.edit.answers.attitudes import Attitude, movable, set_attitude
from .....engine.model.spec.names import fresh, reachable
from ....widgets.basics import GAP, Choice, column, form, label, line_edit, row
from ....widgets.dialogs import FormDialog, Ticks
from ....widgets.picker import trait_names
from ...shared.answer_dialog import TAKEN_AS, TAKEN_AS_TIP, ScaleField
from ...shared.section import Section

_INTRO = (
    "An attitude is not asked for outright. It shows in the answers to some statements, goes with some traits, and "
    "moves what people choose. Its scale is fixed for you, and it points the way of its first indicator."
)


class AttitudeDialog(FormDialog):
    def __init__(self, section: Section, before: Attitude | None = None) -> None:
        super().__init__(section, "An attitude", _INTRO, "OK" if before else "Add")
        self.setMinimumWidth(720)
        self._document, self._before, model, data = section.document, before, section.model, section.document.dataset
        start = before or Attitude(name=fresh("attitude", {*model.own_names, *data.columns}))
        self._asked = {asked.column: asked for asked in start.indicators}
        personal, offered = named.personal_columns(model, data), trait_names(model, data)
        in_utilities = reachable(model, [one.total for one in model.alternatives.values()])
        free = [name for name in personal if name in offered and name not in in_utilities]
        self.name = self.add("Name", line_edit("What the tables call it, such as 'green'.", text=start.name))
        self.indicators = Ticks("The statements that people rated. Three or more are best.", self._read_scale)
        self.indicators.offer(dict.fromkeys([*self._asked, *free]), self._asked)
        self.scale, self.link = ScaleField(), Choice(TAKEN_AS_TIP, options=TAKEN_AS)
        self.traits = Ticks("What describes the person, and may go with the attitude. Words become categories.")
        derived = [name for name in offered if name in personal or name not in data.columns]
        self.traits.offer(dict.fromkeys([*start.traits, *derived]), start.traits)
        self.moves = Ticks("Each taste then rises or falls with the attitude.").offer(movable(model), start.moves)
        lists = (
            (("Indicators", self.indicators), ("Their scale", self.scale)),
            (("Traits that explain it", self.traits), ("Terms that it moves", self.moves)),
        )
        sides = [column(gap=GAP // 2) for _ in lists]
        for side, fields in zip(sides, lists, strict=True):
            for text, field in fields:
                field.setAccessibleName(text)
                side.addWidget(label(text, "heading"))
                side.addWidget(field)
            side.addStretch(1)
        self.extra.addLayout(row(*sides, gap=2 * GAP))
        self.extra.addLayout(form(("Answers are", self.link)))
        if start.indicators:
            self.link.show_value(start.indicators[0].link)
        self._read_scale()
        self.run(self._keep)

    def _read_scale(self) -> None:
        """An entry that was unticked stays so when another indicator is ticked."""
        columns, known = [self._document.dataset.columns[name] for name in self.indicators.ticked], self._asked.values()
        levels = max((asked.levels for asked in known), key=len, default=())
        skipped = list(dict.fromkeys(level for asked in known for level in asked.skipped))
        unticked = self.scale.unticked
        self.scale.offer(columns, levels if all(set(asked.levels) <= set(levels) for asked in known) else (), skipped)
        self.scale.untick(unticked)
        self.adjustSize()

    def _keep(self) -> None:
        data, link, scale = self._document.dataset, self.link.value, self.scale.levels
        attitude = Attitude(
            name=self.name.text(),
            indicators=tuple(named.asking(data, name, link, scale, "person") for name in self.indicators.ticked),
            traits=tuple(self.traits.ticked),
            moves=tuple(self.moves.ticked),
        )
        changed = set_attitude(self._document.model, attitude, data, self._before.name if self._before else None)
        self._document.edit("Change the attitude" if self._before else "Add an attitude", changed)
