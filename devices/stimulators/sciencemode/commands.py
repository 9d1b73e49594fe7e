"""The ScienceMode commands that we use, and their payloads."""

from collections.abc import Sequence
from enum import IntEnum

from bci.stimulation import Pulse, channel_name

Point = tuple[int, float]  # duration in us, current in mA

INTERPHASE_US = 100
TWIN_ID = b"SIMULATED0"
_ZERO_CODE = 300  # code 0 is -150 mA, not off


class Command(IntEnum):
    """A reply has its request's number plus one."""

    LL_INIT = 0
    LL_CHANNEL_CONFIG = 2
    LL_STOP = 4
    ML_STOP = 34
    GET_DEVICE_ID = 52
    GET_BATTERY_STATUS = 54
    GET_STIM_STATUS = 62
    GENERAL_ERROR = 66
    UNKNOWN_CMD = 67
    GET_EXTENDED_VERSION = 68


class Result(IntEnum):
    SUCCESS = 0
    BAD_CRC_OR_LENGTH = 1
    BAD_PARAMETER = 2
    STIMULATION_TIME_OUT = 3
    INTERNAL_TIME_OUT = 4
    NOT_INITIALISED = 7
    ELECTRODE_ERROR = 10
    UNKNOWN_COMMAND = 11
    PULSE_TIME_OUT = 16
    CURRENT_TOO_LOW = 28


class Status(IntEnum):
    IDLE = 0
    LOW_LEVEL = 1


def biphasic(pulse: Pulse) -> list[Point]:
    return [
        (pulse.width_us, pulse.amplitude_ma),
        (INTERPHASE_US, 0),
        (pulse.width_us, -pulse.amplitude_ma),
    ]


def encode_points(channel: int, points: Sequence[Point], channels: int = 4) -> bytes:
    """An Ll_channel_config payload. The device checks no range, so we do."""
    if not (0 <= channel < channels and 1 <= len(points) <= 16):
        raise ValueError(f"cannot encode {len(points)} points on channel {channel}")
    connector, lead = divmod(channel, 4)
    payload = bytes((0x80 | lead << 5 | connector << 4 | len(points) - 1,))
    for duration_us, current_ma in points:
        if not (10 <= duration_us <= 4095 and abs(current_ma) <= 150 and current_ma % 0.5 == 0):
            raise ValueError(f"cannot encode {current_ma} mA for {duration_us} us")
        payload += (duration_us << 20 | int(2 * current_ma) + _ZERO_CODE << 10).to_bytes(4)
    return payload


def decode_points(payload: bytes) -> tuple[int, list[Point]]:
    words = (int.from_bytes(payload[at : at + 4]) for at in range(1, len(payload), 4))
    points = [(word >> 20, ((word >> 10 & 0x3FF) - _ZERO_CODE) / 2) for word in words]
    return 4 * (payload[0] >> 4 & 1) + (payload[0] >> 5 & 3), points


def describe_error(reply: bytes) -> str:
    """A reply whose result is not success, in words."""
    if reply and reply[0] in (Result.ELECTRODE_ERROR, Result.CURRENT_TOO_LOW):
        what = "an electrode error" if reply[0] == Result.ELECTRODE_ERROR else "too low a current"
        # The high nibble is the connector, of which a RehaMove3 has one.
        where = f" on {channel_name(4 * (reply[1] >> 4 & 1) + reply[1] % 4)}" if reply[1:] else ""
        return f"{what}{where}. Check the electrodes and their leads"
    if reply[:1] == bytes((Result.UNKNOWN_COMMAND,)):
        return "a command that it does not know. Check that stimulator.kind names this device"
    names = {bytes((result,)): result.name.lower().replace("_", " ") for result in Result}
    return f"an error ({names.get(reply[:1], reply[:1].hex() or 'empty reply')}). Restart it"
