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


class Result(IntEnum):
    SUCCESS = 0
    BAD_CRC_OR_LENGTH = 1
    BAD_PARAMETER = 2
    INTERNAL_TIME_OUT = 4
    NOT_INITIALISED = 7
    ELECTRODE_ERROR = 10
    UNKNOWN_COMMAND = 11


class Status(IntEnum):
    IDLE = 0
    LOW_LEVEL = 1


def biphasic(pulse: Pulse) -> list[Point]:
    return [
        (pulse.width_us, pulse.amplitude_ma),
        (INTERPHASE_US, 0),
        (pulse.width_us, -pulse.amplitude_ma),
    ]


def encode_points(channel: int, points: Sequence[Point]) -> bytes:
    """An Ll_channel_config payload. The device checks no range, so we do."""
    if not (0 <= channel <= 3 and 1 <= len(points) <= 16):
        raise ValueError(f"cannot encode {len(points)} points on channel {channel}")
    payload = bytes((0x80 | channel << 5 | len(points) - 1,))
    for duration_us, current_ma in points:
        if not (10 <= duration_us <= 4095 and abs(current_ma) <= 150 and current_ma % 0.5 == 0):
            raise ValueError(f"cannot encode {current_ma} mA for {duration_us} us")
        payload += (duration_us << 20 | int(2 * current_ma) + _ZERO_CODE << 10).to_bytes(4)
    return payload


def decode_points(payload: bytes) -> tuple[int, list[Point]]:
    words = (int.from_bytes(payload[at : at + 4]) for at in range(1, len(payload), 4))
    points = [(word >> 20, ((word >> 10 & 0x3FF) - _ZERO_CODE) / 2) for word in words]
    return payload[0] >> 5 & 3, points


def describe_error(reply: bytes) -> str:
    """A reply whose result is not success, in words."""
    if reply[:1] == bytes((Result.ELECTRODE_ERROR,)):
        where = f" on {channel_name(reply[1])}" if len(reply) > 1 else ""
        return f"an electrode error{where}. Check the electrodes and their leads"
    names = {bytes((result,)): result.name.lower().replace("_", " ") for result in Result}
    return f"an error ({names.get(reply[:1], reply[:1].hex() or 'empty reply')}). Restart it"
