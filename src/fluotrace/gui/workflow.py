"""A workflow's widgets, one at a time and in order."""

from typing import Any

from qtpy.QtCore import QSize
from qtpy.QtWidgets import QStackedWidget

from fluotrace.gui.parts.basics import Combo, button, column, row
from fluotrace.gui.parts.panel import PLUGIN, Panel
from fluotrace.gui.step_widget import StepWidget
from fluotrace.gui.workflows import WORKFLOWS, Workflow
from fluotrace.steps.registry import get_step


class WorkflowPanel(Panel):
    def __init__(self, napari_viewer: Any, workflow: Workflow) -> None:
        super().__init__(napari_viewer)
        self.steps, self._stack = Combo(), QStackedWidget()
        self._widgets: dict[str, StepWidget] = {}
        self.back_button = button("Back", self.back)
        self.next_button = button("Next", self.next)
        self.sample_button = button(
            "Open the sample", self.open_sample, "A simulated recording to try this on"
        )
        self.body = column(
            self,
            self.sample_button,
            row(self.back_button, self.steps, self.next_button, stretch=1),
            self._stack,
        )
        self.steps.currentIndexChanged.connect(self._show_step)
        self.follow(workflow)

    def sizeHint(self) -> QSize:
        return QSize(350, 600)

    @property
    def current(self) -> StepWidget:
        return self._widgets[self.steps.currentData()]

    def follow(self, workflow: Workflow) -> None:
        self._workflow = workflow
        titles = {name: get_step(name).title.removeprefix("FRET: ") for name in workflow.steps}
        self.steps.offer({name: f"{n}. {titles[name]}" for n, name in enumerate(titles, 1)}, None)
        self._show_step()

    def back(self) -> None:
        self.steps.setCurrentIndex(self.steps.currentIndex() - 1)

    def next(self) -> None:
        self.steps.setCurrentIndex(self.steps.currentIndex() + 1)

    def open_sample(self) -> None:
        self.workspace.viewer.open_sample(PLUGIN, self._workflow.sample)

    def _show_step(self) -> None:
        name = self.steps.currentData()
        if name not in self._widgets:
            self._widgets[name] = StepWidget(self.workspace.viewer, get_step(name))
            self._stack.addWidget(self.current)
        self._stack.setCurrentWidget(self.current)
        self.back_button.setEnabled(self.steps.currentIndex() > 0)
        self.next_button.setEnabled(self.steps.currentIndex() < self.steps.count() - 1)


class FretCalibration(WorkflowPanel):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer, WORKFLOWS["fret"])
