"""The words by which devices and programs name what a channel or a stream measures.

Each pattern is searched in a name that `words` has split: `AccX` and `ACC_X` are both `acc x`.
"""

import re
import unicodedata

_ANY = r"\w*"  # the word may go on: `gyr` stands for `gyro` and `gyroscope`


def words(name: str) -> str:
    """The name in lower case, with a space between its words and around its numbers."""
    name = unicodedata.normalize("NFKC", name).replace("ExG", "EXG")
    name = re.sub(r"(E[EOCKM]G|EDA|GSR|PPG)(?=[a-z])", r"\1 ", name)
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", name.casefold()))


def _any_of(whole: str, starts: str = "", exact: str = "(?!)") -> re.Pattern[str]:
    """Whole words, the starts of words, and a pattern for the entire name."""
    choices = whole.split() + [start + _ANY for start in starts.split()]
    return re.compile(rf"\b({'|'.join(choices).replace('~', ' ?')})\b|^({exact})$")


SKIN = _any_of(
    "gsr eda sc[lr]? srl skin~(cond|res)\\w* conductance (micro|nano)~siemens",
    "electro~dermal hautleit hautwiderstand galvanic",
)
RESISTANCE = _any_of("res srl", "resistance skinres hautwiderstand")
# Parts or copies of the signal, which count as skin conductance only where the whole is absent.
SKIN_PART = _any_of("scr tonic phasic clean filtered raw uncal adc")
# Columns that stand beside skin conductance and carry its name.
ABOUT_SKIN = _any_of(
    "range min freq rate peaks? onsets? height amp amplitude rise~time recovery~\\w* count",
    "qual valid time",
)
TRIGGER = re.compile(
    r"(?:(?:digital|ttl|event|hardware) )?"
    r"(?:trigger|trig|trg|marker|mark|stim?|stimulus|event|status|ttl|annotation)s?"
    r"(?: ?(?:channel|ch|code|value|value ?int|hardware|id|line|in|input|markers?|label|name))?"
    r"(?: \d+)?|event ?type|eeg marker ?hardware"
)
# In order: the first that fits decides.
NOT_EEG = {
    "quality": _any_of(
        "cq rawcq eq hsi sqi rssi imp head~band~on", "qual imped valid contact interpol"
    ),
    "band power": _any_of("delta theta alpha beta gamma pow power psd fft attention meditation"),
    "eye": _any_of("[vh]eo[lru]? loc roc", "[vhlr]?eog eye gaze pupil blink saccad"),
    "heart": _any_of(
        "e[ck]g hr hrv ibi rr bpm bvp ppg spo sao sp~o sa~o ir red",
        "ecg ekg ppg heart cardi pleth pulse oxi oxy",
    ),
    "muscle": _any_of("chin leg", "emg muscle"),
    "breathing": _any_of("rsp flow", "resp(?!onse) breath airflow thor abd snor nasal chest"),
    "motion": _any_of(
        "imu pitch roll yaw mot position",
        "acc gyr mag quat motion mocap orient euler",
        r"[agmq] ?[xyzw]( \d+)?|[xyz]( dir| axis)?|q [0-3]|[^\W\d]{4,} [xyz]",
    ),
    "temperature": _any_of("skt", "temp therm"),
    "counter": _any_of(
        "index idx id cnt seq n~seq frame epoch trial unnamed",
        "count packet package sample time batt",
    ),
    "other": _any_of(
        "sti grad erg cal bat dc bio bip photic audio mic light sync analog digital other unused "
        "not~used nirs meg ref~meg ecog seeg dbs syst chpi ias exci",
        "trig trg stim status marker event annot aux misc photo rating",
        r"\w+( \d+)? z",  # an electrode's impedance
    ),
}
# Beside labelled EEG these are spare inputs or bookkeeping; alone, they are the EEG.
SPARE = re.compile(r"(exg|ex)( ch| channel)?( \d+)?|.*\beeg\b.*")
NUMBERED = re.compile(r"((eeg|raw) )?((ch|chan|channel|electrode|kanal|canal|(\d )?[a-h]) )?\d+|")
# Stream types that leave it to the channels.
OPEN_TYPES = ("", "exg", "signal", "signals", "data", "raw", "biosignal", "biosignals", "mixed")
