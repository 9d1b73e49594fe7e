"""The program's messages, for someone who has no terminal and edits no file."""

import re
import traceback

from bci.errors import PainBciError

SECTIONS = {
    "study": "Study",
    "eeg": "EEG",
    "sc": "Skin conductance",
    "markers": "Markers",
    "files": "Files",
    "lsl": "LSL network",
    "decoding": "Pain detection",
    "therapy": "Therapy",
    "stimulator": "Stimulator",
    "limits": "Safety limits",
    "vr": "Beach",
}
_UNITS = {
    "s": "s", "ms": "ms", "hz": "Hz", "uv": "µV", "ma": "mA", "uc": "µC", "mc": "mC", "v": "V",
    "cm2": "cm²", "ma_cm2": "mA/cm²", "width_us": "µs", "us": "µS",
}  # fmt: skip
_NAMED_UNIT = re.compile(rf"(.+?)_({'|'.join(unit for unit in _UNITS if unit != 'width_us')})")
_SETTING = re.compile(rf"(?<![\w/\\.-])({'|'.join(SECTIONS)})\.(?!json|html|xdf)([a-z][a-z\d_]+)")
_TYPED = r"(?:`(?:pain-bci )?[a-z]+\b[^`]*`|(?<![\w-])--[a-z][\w-]*)"
_ALTERNATIVE = re.compile(rf",? or (?:\w+ ){{0,4}}{_TYPED}(?: [A-Z]+\b)?| \(see {_TYPED}\)")
_COMMAND = re.compile(r"`(?:pain-bci|run|train|check|calibrate|study|simulate|outcomes)\b| --[a-z]")
# The window's own way to do what a command or an option does.
_IN_THE_WINDOW = {
    r"Run `pain-bci calibrate[^`]*`[^.]*|Train on \w+'s own recordings with --subject \w+": (
        "Calibrate the person, from People"
    ),
    r"--subject ID": "ID",
    r"--[a-z-]+ \((\w+\.\w+)\)": r"\1",
    r"--(eeg|sc)-unit\b": r"\1.unit",
    r"; the default is the twin of `simulate`": "",
}


def section_title(name: str) -> str:
    return SECTIONS.get(name) or setting_title(name)


def setting_title(name: str) -> str:
    """`pulse_width_us` gives `Pulse width (µs)`."""
    unit = ""
    if match := _NAMED_UNIT.fullmatch(name):
        unit = f" ({_UNITS['width_us' if name.endswith('width_us') else match[2]]})"
        name = match[1]
    words = name.replace("_", " ").capitalize()
    return re.sub(r"(?i)\b(osc|lsl|eeg)\b", lambda short: short[0].upper(), words) + unit


def explain(error: BaseException) -> str:
    """Any error in words. One that was not foreseen also leaves its trace on standard error."""
    if isinstance(error, PainBciError):
        return for_window(str(error))
    if isinstance(error, OSError) and error.filename:
        return f"Cannot use {error.filename}: {error.strerror}. Check the disk and the folder."
    traceback.print_exception(error)
    return f"The program has a flaw here ({type(error).__name__}: {error}). Please report it."


def for_window(message: str) -> str:
    """Settings go by their names in the form, and advice to type a command is left out."""
    lines = []
    for typed, clicked in _IN_THE_WINDOW.items():
        message = re.sub(typed, clicked, message)
    for line in _ALTERNATIVE.sub("", message).split("\n"):
        first, *others = re.split(r"(?<=[.?]) (?=[A-Z`])", line)
        lines.append(" ".join([first, *filter(None, map(_without_commands, others))]))
    text = _SETTING.sub(
        lambda key: f"“{SECTIONS[key[1]]}: {setting_title(key[2])}” in the settings",
        "\n".join(lines),
    )
    text = text.replace("” in the settings = ", "” in the settings to ")
    text = re.sub(r"\b([Tt]he|Killed) gate(?:'s process)?\b", r"\1 safety guard", text)
    return re.sub(r"(?<=\d) u(?=[sVSC]\b)", " µ", text).replace("`", "")


def _without_commands(sentence: str) -> str:
    """Of the mends that a sentence offers, those that need no terminal."""
    if not _COMMAND.search(sentence):
        return sentence
    mends = re.split(r"[,;] or |; ", sentence.rstrip("."))
    kept = ", or ".join(mend for mend in mends if not _COMMAND.search(mend))
    return kept and f"{kept[0].upper()}{kept[1:]}."
