"""The simulated person's eyes: the VR bridge's cues, from its LSL stream."""

from collections.abc import Callable
from typing import Any

from bci.settings.outputs import VrSettings
from devices.lsl_library import lsl
from devices.vr.events import ADDRESS_ROOT, source_id
from devices.worker import Worker


class CueListener(Worker):
    """It leaves the OSC port free for a lab's own scene."""

    def __init__(self, settings: VrSettings, on_cue: Callable[[str], None]) -> None:
        super().__init__("cues")
        self._on_cue = on_cue
        self._resolver = lsl().ContinuousResolver(
            "source_id", source_id(settings.osc_port), forget_after=3
        )
        self._inlets: dict[str, Any] = {}
        self.start()

    def work(self) -> None:
        self._inlets = {
            info.uid(): self._inlets.get(info.uid()) or lsl().StreamInlet(info, 10, recover=False)
            for info in self._resolver.results()
        }
        for inlet in self._inlets.values():
            try:
                samples, _ = inlet.pull_chunk(max_samples=20)
            except RuntimeError:  # gone; the resolver will forget it
                continue
            for (text,) in samples:
                address, _, name = text.partition(" ")
                if address == f"{ADDRESS_ROOT}/cue":
                    self._on_cue(name)
        self.closing.wait(0.02)

    def release(self) -> None:
        self._inlets, self._resolver = {}, None
