"""The P24's driver and twin, against the independent `science-mode-4` package."""

import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from science_mode_4.general.general_device_id import PacketGeneralGetDeviceId
from science_mode_4.general.general_stim_status import PacketGeneralGetStimStatus
from science_mode_4.general.general_version import PacketGeneralGetExtendedVersion
from science_mode_4.low_level.low_level_channel_config import PacketLowLevelChannelConfig
from science_mode_4.low_level.low_level_init import PacketLowLevelInit
from science_mode_4.low_level.low_level_stop import PacketLowLevelStop
from science_mode_4.protocol.channel_point import ChannelPoint
from science_mode_4.protocol.packet_factory import PacketFactory
from science_mode_4.protocol.protocol import Protocol
from science_mode_4.protocol.types import Channel, Connector, ResultAndError

from bci.settings.outputs import StimulatorSettings
from bci.stimulation import Pulse, StimulatorError
from devices.simulated.stimulator import P24Twin
from devices.stimulators.p24.driver import P24
from devices.stimulators.sciencemode.commands import Result, describe_error


class Tapped(P24Twin):
    def __init__(self):
        super().__init__(time.perf_counter)
        self.heard = []

    def write(self, data):
        self.heard.append(data)
        super().write(data)


def their_pulse(pulse):
    packet = PacketLowLevelChannelConfig()
    packet.execute_stimulation = True
    packet.connector, packet.channel = Connector(pulse.channel // 4), Channel(pulse.channel % 4)
    phases = ((pulse.width_us, pulse.amplitude_ma), (100, 0), (pulse.width_us, -pulse.amplitude_ma))
    packet.points = [ChannelPoint(*phase) for phase in phases]
    return packet


def their_reading(twin, packet):
    twin.write(Protocol.packet_to_bytes(packet))
    reply = twin.read()
    assert Protocol.is_valid_packet_data(reply)
    return PacketFactory().create_packet_with_data(*Protocol.extract_packet_data(reply))


@settings(max_examples=40)
@given(st.integers(0, 7), st.integers(1, 80), st.integers(20, 500))
def test_the_driver_sends_the_very_bytes_of_the_oracle(channel, half_ma, width_us):
    twin, pulse = Tapped(), Pulse(channel, half_ma / 2, width_us)
    driver = P24(lambda: twin)
    assert driver.connect() == ("P24 SIMULATED0, firmware 1.0.0", True)
    driver.power_on()
    driver.pulse(pulse)
    driver.close()
    theirs = [
        PacketGeneralGetStimStatus(),
        PacketGeneralGetDeviceId(),
        PacketGeneralGetExtendedVersion(),
        PacketLowLevelInit(),
        their_pulse(pulse),
        PacketLowLevelStop(),
    ]
    for number, packet in enumerate(theirs, 1):
        packet.number = number
    assert list(dict.fromkeys(twin.heard)) == [Protocol.packet_to_bytes(each) for each in theirs]
    assert [(each.channel, each.amplitude_ma, each.width_us) for each in twin.pulses] == [pulse]


def test_the_oracle_understands_the_twin():
    twin = Tapped()
    assert their_reading(twin, PacketGeneralGetDeviceId()).device_id == "SIMULATED0"
    assert their_reading(twin, PacketGeneralGetExtendedVersion()).science_mode_version == "4.0.0"
    pulse = their_pulse(Pulse(6, 5, 200))
    assert their_reading(twin, pulse).result == ResultAndError.NOT_INITIALIZED
    assert their_reading(twin, PacketLowLevelInit()).result_error == ResultAndError.NO_ERROR
    status = their_reading(twin, PacketGeneralGetStimStatus())
    assert status.stim_status.name == "LOW_LEVEL_INITIALIZED" and status.high_voltage_on
    reply = their_reading(twin, pulse)
    assert (reply.result, reply.connector, reply.channel) == (0, Connector.GREEN, Channel.BLACK)
    their_reading(twin, PacketLowLevelStop())
    assert not their_reading(twin, PacketGeneralGetStimStatus()).high_voltage_on


def test_an_error_names_the_lead_and_its_connector():
    twin = Tapped()
    driver = P24(lambda: twin)
    driver.connect()
    driver.power_on()
    twin.trouble = "electrode error"
    driver.pulse(Pulse(5, 5, 200))
    with pytest.raises(StimulatorError, match="blue channel of the green connector"):
        driver.poll()
    too_low = bytes((ResultAndError.PULSE_LOW_CURRENT_ERROR, 0x03, 0))
    assert describe_error(too_low).startswith("too low a current on the white channel.")
    assert Result.PULSE_TIME_OUT == ResultAndError.PULSE_TIMEOUT_ERROR


def test_settings_keep_to_what_the_device_has():
    assert StimulatorSettings(kind="P24", pain_channel=7).kind == "p24"
    with pytest.raises(ValidationError, match="channels 0 to 3"):
        StimulatorSettings(pain_channel=4)
    with pytest.raises(ValidationError, match="cannot lower its voltage"):
        StimulatorSettings(kind="p24", voltage_v=60)
