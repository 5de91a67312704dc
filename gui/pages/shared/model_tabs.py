"""The tabs that pick one of the project's models."""

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QTabBar

from ...state.document import Document
from ...widgets.basics import caption, finish_typing, row
from .section import Section


class ModelTabs(Section):
    """Which of the project's models every page is about."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.tabs = QTabBar()
        self.tabs.setDrawBase(False)
        self.tabs.setExpanding(False)
        self.tabs.setAccessibleName("Models")
        self.tabs.tabBarClicked.connect(lambda _: finish_typing(self.window()))
        self.tabs.currentChanged.connect(document.select)
        row(self.tabs, on=self)

    def refresh(self) -> None:
        names = [caption(model.name) for model in self.document.project.models]
        with QSignalBlocker(self.tabs):
            while self.tabs.count() > len(names):
                self.tabs.removeTab(self.tabs.count() - 1)
            for index, name in enumerate(names):
                if index == self.tabs.count():
                    self.tabs.addTab(name)
                self.tabs.setTabText(index, name)
            self.tabs.setCurrentIndex(self.document.state.current)
