"""The window's pages, and the links between them. Each is imported and made when it is first wanted."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QWidget

from ..state.document import Document
from ..state.estimator import Estimator
from ..state.files import Files
from ..state.jobs import Jobs
from .start import StartPage

if TYPE_CHECKING:
    from .compare import ComparePage
    from .data.page import DataPage
    from .forecast.page import ForecastPage
    from .model.page import ModelPage
    from .report.page import ReportPage
    from .studies.page import StudiesPage
    from .survey.page import SurveyPage
    from .values.page import ValuesPage
    from .values.published import PublishedPage

NEED_A_MODEL = ("Data", "Model", "Values", "Studies", "Compare", "Forecast", "Report")
TITLES = ("Start", *NEED_A_MODEL, "Survey", "Published")


class Pages:
    """`go` shows the page of a title."""

    def __init__(
        self, document: Document, estimator: Estimator, jobs: Jobs, files: Files, go: Callable[[str], None]
    ) -> None:
        self._document, self._estimator, self._jobs, self._files, self._go = document, estimator, jobs, files, go

    def __getitem__(self, title: str) -> QWidget:
        page: QWidget = getattr(self, title.lower())
        return page

    @cached_property
    def start(self) -> StartPage:
        page, files = StartPage(), self._files
        page.open_wanted.connect(files.ask_open)
        page.paste_wanted.connect(files.paste)
        page.file_picked.connect(files.open)
        page.example_picked.connect(files.open_example)
        page.published_wanted.connect(partial(self._go, "Published"))
        page.design_wanted.connect(self.show_design)
        files.recent_changed.connect(lambda: page.show_recent(files.recent))
        page.show_recent(files.recent)
        return page

    @cached_property
    def data(self) -> "DataPage":
        from .data.page import DataPage

        page = DataPage(self._document, self._jobs)
        page.confirmed.connect(partial(self._go, "Model"))
        return page

    @cached_property
    def model(self) -> "ModelPage":
        from .model.page import ModelPage

        page = ModelPage(self._document, self._estimator, self._jobs)
        page.import_wanted.connect(self._files.ask_import)
        page.results.values_wanted.connect(partial(self._go, "Values"))
        page.results.data_wanted.connect(partial(self._go, "Data"))
        page.sources.pooling_wanted.connect(partial(self._run_study, "pooling"))
        page.picks.test_wanted.connect(partial(self._run_study, "picks"))
        return page

    @cached_property
    def values(self) -> "ValuesPage":
        from .values.page import ValuesPage

        return ValuesPage(self._document, self._estimator, self._jobs)

    @cached_property
    def studies(self) -> "StudiesPage":
        from .studies.page import StudiesPage

        page = StudiesPage(self._document, self._jobs)
        page.monte_carlo_wanted.connect(self._test_method)
        page.model_taken.connect(partial(self._go, "Model"))
        return page

    @cached_property
    def compare(self) -> "ComparePage":
        from .compare import ComparePage

        return ComparePage(self._document, self._jobs)

    @cached_property
    def forecast(self) -> "ForecastPage":
        from .forecast.page import ForecastPage

        return ForecastPage(self._document, self._estimator, self._jobs)

    @cached_property
    def report(self) -> "ReportPage":
        from .report.page import ReportPage

        page = ReportPage(self._document, self._jobs)
        page.page_wanted.connect(self._go)
        return page

    @cached_property
    def survey(self) -> "SurveyPage":
        from .survey.page import SurveyPage

        page = SurveyPage(self._document, self._jobs, lambda kind: self.studies.forms[kind].study)
        for pane in (page.design, page.simulate):
            pane.model_added.connect(partial(self._go, "Model"))
        return page

    @cached_property
    def published(self) -> "PublishedPage":
        from .values.published import PublishedPage

        return PublishedPage(self._document, self._jobs)

    def show_design(self) -> None:
        self._go("Survey")
        self.survey.go("Design")

    def _run_study(self, kind: str) -> None:
        self._go("Studies")
        self.studies.run_kind(kind)

    def _test_method(self, key: str) -> None:
        self._go("Survey")
        self.survey.go("Test a method")
        self.survey.monte_carlo.run_preset(key)
