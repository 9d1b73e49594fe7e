"""`pain-bci simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from console.commands.arming import DurationOption
from console.commands.common import ConfigOption, JsonOption, finish, read_settings, say


def command(
    source: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="Play this recording, once.")
    ] = None,
    duration_s: DurationOption = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Play a simulated person or a recording, with a simulated stimulator."""
    import signal
    import time
    from collections import deque
    from contextlib import nullcontext, suppress

    from bci.formats.read import read_recording
    from devices.simulated.cues import CueListener
    from devices.simulated.person import SimulatedPerson
    from devices.simulated.players import PersonPlayer, Player, RecordingPlayer
    from devices.simulated.rig import Rig
    from study.blinding import refuse_hidden

    settings = read_settings(config)
    person = PersonPlayer(SimulatedPerson(day=100), pain_channel=settings.stimulator.pain_channel)
    unsaid: deque[str] = deque()  # the stimulator's thread must not wait for a terminal
    person.on_train = lambda pulse, sensation: unsaid.append(
        f"Channel {pulse.channel}, {pulse.amplitude_ma:g} mA, {pulse.width_us} us. "
        f"The person says: {sensation.words}."
    )
    player: Player = person
    if source:
        refuse_hidden(source, settings.study.folder)
        recording = read_recording(source, settings)
        player = RecordingPlayer(recording, settings.sc.rate_hz)
        say("\n".join([*recording.warnings, f"{source.name} lasts {player.length_s:.0f} s."]))
    end_s = time.monotonic() + (float("inf") if duration_s is None else duration_s)
    with (
        Rig(settings, player) as rig,
        nullcontext() if source else CueListener(settings.vr, person.cue),
        suppress(KeyboardInterrupt),
    ):
        earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
        say(
            f"The rig is up, with its stimulator at {settings.stimulator.port}. "
            "It plays once a program takes the EEG. Ctrl-C ends it."
        )
        try:
            while rig.is_alive() and time.monotonic() < end_s:
                time.sleep(0.1)
                while unsaid:
                    say(unsaid.popleft())
        finally:
            signal.signal(signal.SIGTERM, earlier)
    pulses = rig.twin.pulse_count
    finish({"pulses": pulses}, f"The simulated stimulator gave {pulses} pulses.", as_json)
