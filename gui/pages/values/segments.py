"""The Values page's segments: the model fitted to each group of a column, right there."""

from ....engine.model.spec.study_options import Segments
from ....engine.output.report import warned
from ....engine.output.table import serious
from ...state.comparer import Comparer
from ...state.document import Document
from ...state.jobs import Jobs
from ...widgets.basics import GAP, Choice, button, column, label, named, row
from ...widgets.exhibits import Exhibits
from ...widgets.notices import Notices
from ..shared.conditions import segment_columns
from ..shared.results import OUT_OF_DATE
from ..shared.section import Section

_LEADING = 2  # of the study's exhibits: the values, and the tests. Compare has the rest


class SegmentsPanel(Section):
    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self._comparer = Comparer(document, jobs)
        tip = "The column whose values make the segments. One with many numbers is cut into quarters."
        self.column = Choice(tip, lambda _: self._run())
        self.column.setAccessibleName("Split by")
        self.column.setMinimumContentsLength(18)
        self._stop = button("Stop", "Stop fitting the segments.", self._comparer.cancel)
        self._messages, self._words, self.exhibits = Notices(), label(""), Exhibits()
        top = row(label("Split by", wrap=False), self.column, self._stop, None)
        column(top, self._messages, self._words, self.exhibits, gap=2 * GAP, on=self)
        self._comparer.changed.connect(self.invalidate)
        document.analysed.connect(self.invalidate)

    def _run(self, *, anew: bool = False) -> None:
        index, name = self.document.state.current, self.column.value
        kept = self.document.segmentations(index).get(name)
        if name and (anew or not (kept and self._comparer.fits(kept.model, index))):
            self._comparer.run({self.model.name: index}, Segments(column=name))
        self.invalidate()

    def refresh(self) -> None:
        index, is_running = self.document.state.current, self._comparer.is_running
        kept, names = self.document.segmentations(index), segment_columns(self.model, self.document.dataset)
        picked = self.column.value if self.column.value in names else next(reversed(kept), None)
        self.column.offer(named(names, "(pick a column)"), picked)
        self._stop.setVisible(is_running)
        run = None if is_running else kept.get(picked or "")
        stale = [OUT_OF_DATE] if run and not self._comparer.fits(run.model, index) else []
        found = serious(run.findings.messages) if run else ()
        fixes = {OUT_OF_DATE.code: ("Fit them again", lambda: self._run(anew=True))}
        self._messages.say([*self._comparer.troubles("segments"), *stale, *found], fixes)
        hint = "Pick a column, such as age or the purpose of a trip, to see each of its groups' values."
        summary = " ".join(run.findings.summary) if run and run.findings.is_usable and not stale else ""
        self._words.setText("Fitting each segment…" if is_running else summary if run else hint)
        self.exhibits.show_all(warned(run.findings.exhibits[:_LEADING], stale) if run else [])
