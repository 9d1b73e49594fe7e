"""What to do about a bad EEG channel, for whoever fits the cap."""

from collections.abc import Mapping

from bci.base.wording import listing

_ADVICE = {
    "flat": "no signal. Check the lead, and that no gel joins it to the reference.",
    "NaN": "values are missing. Check the amplifier's battery and its radio link.",
    "mains": "mains hum. Part the hair, add gel, and move power cables away.",
    "railed": "off the scale. Press the electrode on, and add gel.",
    "noisy": "noise. Add gel, and ask the person to loosen their jaw and neck.",
    "rejected": "too restless to use. Ask the person to sit still, and check the contact.",
}
_LOOSE = "large swings. Press the electrode on, add gel, and tape its lead down."


def advice(bad: Mapping[str, str]) -> list[str]:
    """A line for each cause, with the channels that have it."""
    return [
        f"{listing([name for name in bad if bad[name] == cause])}: {_ADVICE.get(cause, _LOOSE)}"
        for cause in dict.fromkeys(bad.values())
    ]
