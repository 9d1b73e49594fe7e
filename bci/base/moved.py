"""Keeps the import paths of earlier releases working after a module has moved."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "bci.channels": "bci.sensing.channels",
    "bci.formats.cells": "bci.formats.tables.cells",
    "bci.formats.csv_recording": "bci.formats.exports.reader",
    "bci.formats.events": "bci.formats.bids.events",
    "bci.formats.mne_files": "bci.formats.amplifiers.mne_files",
    "bci.formats.table_layout": "bci.formats.tables.layout",
    "bci.formats.xdf_clock": "bci.formats.xdf.clock",
    "bci.formats.xdf_format": "bci.formats.xdf.format",
    "bci.formats.xdf_header": "bci.formats.xdf.header",
    "bci.formats.xdf_index": "bci.formats.xdf.index",
    "bci.formats.xdf_samples": "bci.formats.xdf.samples",
    "bci.formats.xdf_writer": "bci.formats.xdf.writer",
    "bci.people": "bci.records.people",
    "bci.profile": "bci.treatment.profile",
    "bci.quality": "bci.sensing.quality",
    "bci.record": "bci.records.record",
    "bci.ring": "bci.sensing.ring",
    "bci.storage": "bci.base.storage",
    "bci.therapy": "bci.treatment.therapy",
    "bci.trials": "bci.treatment.trials",
    "bci.units": "bci.sensing.units",
    "bci.verify": "bci.records.verify",
    "bci.wording": "bci.base.wording",
    "calibration.fitting.statistics": "calibration.statistics",
    "console.live.guided": "console.commands.attending.guided",
    "console.live.interrupts": "devices.interrupts",
    "console.live.loop": "devices.rig",
    "console.live.operator": "console.commands.attending.operator",
    "console.terminal_wizard": "console.terminal.wizard",
    "console.windows": "console.app",
    "console.windows.application": "console.app.application",
    "console.windows.arming": "console.app.sheets.arming",
    "console.windows.eeg": "console.app.plots.eeg",
    "console.windows.live": "console.app.pages.live",
    "console.windows.player": "console.app.pages.player",
    "console.windows.plots": "console.app.plots.axes",
    "console.windows.replay": "console.app.pages.replay",
    "console.windows.sidebar": "console.app.parts.sidebar",
    "console.windows.stop": "console.app.parts.stop",
    "console.windows.theme": "console.app.parts.theme",
    "console.windows.timeline": "console.app.plots.timeline",
    "console.windows.traces": "console.app.plots.traces",
    "console.windows.widgets": "console.app.parts.widgets",
    "console.windows.window": "console.app.pages.console",
    "console.windows.wizard": "console.app.pages.wizard",
    "console.windows.wizard_page": "console.app.parts.question",
    "devices.rehamove3": "devices.stimulators.rehamove3",
    "devices.rehamove3.commands": "devices.stimulators.sciencemode.commands",
    "devices.rehamove3.driver": "devices.stimulators.rehamove3.driver",
    "console.reports.study_predictions": "console.reports.study.severity",
    "console.reports.study_tests": "console.reports.study.tables",
    "console.reports.study_validation": "console.reports.study.validation",
    "study.responses": "study.analysis.responses",
    "study.statistics": "study.analysis.statistics",
    "study.validation": "study.analysis.validation",
    "devices.rehamove3.frames": "devices.stimulators.sciencemode.frames",
    "devices.rehamove3.port": "devices.stimulators.sciencemode.port",
}


class OldPaths(MetaPathFinder, Loader):
    """Answers an old path with the very module that stands at the new one."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


# First in line, or a moved package's modules would be loaded a second time under their old names.
sys.meta_path.insert(0, OldPaths())
