"""What all algorithms do: build a dialog from its options, run hvmap, and report on it."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis import core
from qgis.core import QgsProcessingFeedback as Feedback
from qgis.PyQt.QtGui import QIcon

from . import results
from .command import CommandError, find_hvmap, run
from .options import Given, Text

SETTING = "HVMAP_PROGRAM"


class Algorithm(core.QgsProcessingAlgorithm):
    command: str
    title: str
    about: str
    options: tuple[Text, ...]
    advanced: tuple[Text, ...] = ()
    """The options that the dialog folds away."""
    stages = 1
    """How many times the command counts up to a total."""

    def name(self) -> str:
        return type(self).__name__.lower()

    def displayName(self) -> str:
        return self.title

    def shortHelpString(self) -> str:
        return self.about

    def icon(self) -> QIcon:
        return self.provider().icon()

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, config: object = None) -> None:
        for option in (*self.options, *self.advanced):
            parameter = option.parameter()
            if option in self.advanced:
                parameter.setFlags(parameter.flags() | parameter.Flag.FlagAdvanced)
            if option.flag:
                parameter.setHelp(f"In hvmap's messages and manual: {option.flag.replace('=', ' ')}")
            self.addParameter(parameter)
        self.add_outputs()

    def processAlgorithm(
        self, parameters: dict[str, Any], context: core.QgsProcessingContext, feedback: Feedback
    ) -> dict[str, Any]:
        try:
            with tempfile.TemporaryDirectory(prefix="hvmap-") as scratch:
                given = Given(parameters, context, feedback, Path(scratch))
                return self.work(self._words(given), given)
        except (CommandError, OSError) as error:
            message = str(error)
        raise core.QgsProcessingException(message)

    def _words(self, given: Given) -> list[str]:
        words = [self.command]
        chosen: dict[str, tuple[str, list[str]]] = {}
        for option in (*self.options, *self.advanced):
            if own := option.words(given):
                # Of two rows that share a flag, hvmap would heed only the last.
                label, other = chosen.setdefault(option.flag or option.name, (option.label, own))
                if other != own:
                    raise CommandError(f'Choose either "{label}" or "{option.label}", not both.')
                words += own
        return words

    def add_outputs(self) -> None:
        raise NotImplementedError

    def work(self, words: list[str], given: Given) -> dict[str, Any]:
        raise NotImplementedError

    def hvmap(self, words: list[str], given: Given) -> str:
        """Run the command, with its progress on the bar and its warnings in the log."""
        setting = core.QgsSettings().value(f"Processing/Configuration/{SETTING}") or ""
        start, environment = find_hvmap(setting, core.QgsApplication.prefixPath())
        # Messages name a layer, and not the folder of its copy.
        copies = re.compile(re.escape(f"{given.scratch}{os.sep}") + r"\w+.")
        feedback = given.feedback
        finished = 0

        def on_line(line: str) -> None:
            nonlocal finished
            if counted := re.fullmatch(r"progress: (\d+)/(\d+)", line):
                share = int(counted[1]) / int(counted[2])
                feedback.setProgress(min(95 * (finished + share) / self.stages, 95))
                finished += share == 1
            else:
                feedback.pushWarning(copies.sub("", line))

        feedback.pushCommandInfo(" ".join(["hvmap", *words]))
        try:
            printed = run([*start, *words], environment, on_line, feedback.isCanceled)
        except CommandError as error:
            raise CommandError(copies.sub("", str(error))) from None
        feedback.setProgress(100)
        return printed


class FolderAlgorithm(Algorithm):
    """Writes a folder, and loads it as a group."""

    def add_outputs(self) -> None:
        self.addParameter(core.QgsProcessingParameterFolderDestination("OUTPUT", "Output folder"))
        self.addParameter(
            core.QgsProcessingParameterBoolean("LOAD", "Add the results to the project", True, True)
        )

    def write_folder(self, words: list[str], given: Given) -> Path:
        folder = Path(self.parameterAsFileOutput(given.values, "OUTPUT", given.context)).absolute()
        with results.released(given.context.project() or core.QgsProject.instance(), folder):
            given.feedback.pushConsoleInfo(self.hvmap([*words, f"--out={folder}"], given))
        return folder

    def show(self, given: Given, load: Callable[[core.QgsProject], None]) -> None:
        project = given.context.project()
        if project and self.parameterAsBoolean(given.values, "LOAD", given.context):
            results.on_main_thread(lambda: load(project))
