"""How each device's program lays out its table. The next device is one more entry.

Patterns are regular expressions, and letter case never counts.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Export:
    name: str
    sign: str = ""  # found in the file's name, which is the first line, or in its first lines
    # The columns of a table that has no header, or none that we know. `aux*3` stands for three,
    # and `aux*` for as many as there are. Those from `|` on may be absent.
    columns: str = ""
    rename: tuple[tuple[str, str], ...] = ()  # patterns in column names, and their replacements
    signals: str = ".*"  # no other column is EEG or skin conductance, whatever its name
    rate_hz: float = 0  # where the file need not state it
    counter: str = ""  # a column that counts the samples, and so shows the lost ones
    filled_in: tuple[str, float] | None = None  # a column, and its value in a made-up sample
    starts_with_clock: bool = False  # the first row is the start, and the second is the rate
    notes: tuple[str, str] | None = None  # from the file's name to that of its markers
    changing: str = ""  # a column that stands still in another layout of the same width
    caveat: str = ""  # for a layout that other devices share
    advice: str = ""  # for a file of this kind that cannot be used


_UNICORN = "EEG*8,Accelerometer*3,Gyroscope*3,Battery,Counter,Validation Indicator"
_MICROSIEMENS = "(MI[CK]RO.?SIEMENS|МИКРОСИМЕНСЫ?)"
_EMOTIBIT = "Run EmotiBit's DataParser, and name its file that ends in _EA.csv."


def _brainflow(board: str, eeg: int, others: int, changing: str = "", caveat: str = "") -> Export:
    """BrainFlow writes no header, so the board is known by the column that holds Unix time."""
    columns = f"Index,EEG*{eeg},aux*{others},Unix time|,Marker"
    return Export(f"BrainFlow, {board}", columns=columns, changing=changing, caveat=caveat)


EXPORTS = (
    Export(
        "OpenBCI GUI",
        sign=r"%\W*(OpenBCI|OBCI)|EXG.Channel.0",
        columns="Index,EEG*{channels},aux*,Timestamp",  # before version 5
        signals=r"E[EX]G.*",
    ),
    Export(
        "Mind Monitor",
        sign=r"(RAW|Delta).?(TP|AF).?\d",
        rename=((r"^Elements$", "Events"),),
        advice="In Mind Monitor, set the recording interval to Constant.",
    ),
    Export(
        "Unicorn Recorder",
        sign=r"EEG.?8\W.*\b(Validation.?Indicator|VALID|Battery.Level)\b|\AUnicorn"
        r"|\A.*\n([-+.\de]+ ?[,;\t] ?){14}\d{1,3}(\.\d+)?\W+\d+(\.0*)?\W+1(\.0*)?(\W+0)?$",
        columns=f"{_UNICORN}|,Trigger",
        rename=(
            (r"^CNT$", "Counter"),
            (r"^(VALID|Validation.?Indicator)$", "Validation Indicator"),
        ),
        rate_hz=250,
        counter="Counter",
        filled_in=("Validation Indicator", 0),
    ),
    Export(
        "Emotiv",
        sign=r"EEG.Counter|labels:\W*COUNTER",
        columns="{labels}",  # TestBench lists them in its title
        rename=((r"^(EEG.)?Interpolated$", "Interpolated"),),
        filled_in=("Interpolated", 1),
    ),
    Export(
        "Shimmer",
        sign=r"_(UN)?CAL\b|\bShimmer",
        rename=(
            (r"[_ ]CAL(?=$| \()", ""),
            (r"^.*?Time.?stamp(Sync)?(_?Formatted|_?Unix)*", "Timestamp"),
            (r"^.*_(?=Event_Marker)", ""),
        ),
        signals=r".*(GSR|EDA|Skin).*",
    ),
    Export(
        "EmotiBit",
        sign=r"Emoti.?Bit.?Timestamp|^\d+\W\d+\W\d+\W(EA|PI|AX|RB)\W1\W100\b",
        rename=((r"^EA$", "EDA (uS)"), (r"^Emoti.?Bit.?Timestamp$", "Device time (ms)")),
        signals=r"EDA",
        notes=(r"_EA(?=\.\w+$)", "_UN"),
        advice=_EMOTIBIT,
    ),
    Export(
        "eSense CSV",
        sign=rf"[;,\t|]\W*{_MICROSIEMENS}\W*[;,\t|]",
        columns="Second,EDA (uS),Timestamp,SCR,SCR/min|,Marker",  # in any of its languages
        rename=(
            (f"^{_MICROSIEMENS}$", "EDA (uS)"),
            (r"^(SE[KG]UND|SECOND|СЕКУНД)\w{0,2}$", "Second"),
        ),
    ),
    Export(
        "BIOPAC text",
        sign=r"msec/sample",
        signals=r"(?!CH ?\d+$).*",
        advice="This export does not name its channels. Name the .acq file itself.",
    ),
    Export(
        "Empatica E4",
        sign=r"\A[^\n]*(?<![a-z])(TEMP|HR|BVP|ACC|IBI|tags)\.csv\n\W*1\d{9}",
        signals="",
        advice="Name the file EDA.csv.",
    ),
    Export(
        "Empatica E4", columns="EDA (uS)", rate_hz=4, starts_with_clock=True, notes=(r"EDA", "tags")
    ),
    _brainflow("Cyton", 8, 13),
    _brainflow("Cyton and Daisy", 16, 13),
    _brainflow("Ganglion", 4, 8),
    _brainflow("Muse, BrainBit or Explore", 4, 1),
    _brainflow("Muse 2016 or Enophone", 4, 0),
    _brainflow("Crown, Notion or Explore", 8, 1, changing="EEG 5"),
    _brainflow("BrainBit", 4, 5),
    _brainflow("PiEEG", 8, 0, caveat="If the board is a Muse S Athena, only EEG 1 to 4 are EEG."),
    _brainflow("Knight or BioListener", 8, 2),
    _brainflow("ANT Neuro", 16, 3, changing="EEG 9"),
    _brainflow("Knight with motion", 8, 11),
    _brainflow("NTL", 8, 14, changing="EEG 8"),
    _brainflow("Ganglion over WiFi", 4, 18),
    *(_brainflow("ANT Neuro", *n) for n in ((8, 3), (24, 7), (32, 3), (32, 27), (64, 3), (64, 27))),
    _brainflow("Explore Plus", 32, 1),
    _brainflow("FreeEEG32 or IronBCI", 32, 0),
    _brainflow("FreeEEG128", 128, 0),
    Export("BrainFlow, Unicorn", columns=f"{_UNICORN},Unix time|,Marker"),
)
PLAIN = Export("CSV")
