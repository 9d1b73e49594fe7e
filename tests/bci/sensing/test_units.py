import numpy as np
import pytest

from bci.sensing.units import implausible_eeg, implausible_sc, to_microsiemens, to_microvolts


@pytest.fixture
def eeg_uv():
    """Two seconds with offsets of 100 mV, drift, a flat channel and a NaN one."""
    samples = np.random.default_rng(0).normal(0, 15, (1000, 6)) + 1e5
    samples += np.linspace(0, 200, 1000)[:, None]
    samples[:, 0], samples[:, 1] = 7, np.nan
    return samples


@pytest.mark.parametrize(
    ("stated", "setting", "factor"),
    [
        ("microvolts", "auto", 1),
        ("µV", "auto", 1),
        ("Volts", "auto", 1e6),
        ("milli-volt", "auto", 1e3),
        ("nV", "auto", 1e-3),
        ("", "auto", 1),
        ("counts", "auto", 1),
        ("microvolts", "V", 1e6),
    ],
)
def test_the_setting_outranks_the_stated_unit(stated, setting, factor):
    assert to_microvolts(stated, setting) == factor


def test_conductance_and_resistance_become_microsiemens():
    assert to_microsiemens([2e-6], "siemens", "auto") == pytest.approx([2])
    assert to_microsiemens([2], "", "auto") == [2]
    np.testing.assert_equal(to_microsiemens([500, 0], "kΩ", "auto"), [2, np.nan])
    assert to_microsiemens([250], "uS", "kOhm") == [4]


def test_real_amplitudes_and_dead_signals_pass(eeg_uv):
    assert implausible_eeg(eeg_uv.astype(np.float32)) is None
    assert implausible_eeg(eeg_uv[:, :2]) is None
    assert implausible_eeg(eeg_uv[:0]) is None
    assert implausible_sc(np.full((10, 1), 2.5)) is None
    assert implausible_sc(np.array([0, np.nan])) is None


@pytest.mark.parametrize(
    ("scale", "read_as", "likely"),
    [(1e-6, "uV", "V"), (1e-3, "uV", "mV"), (1e3, "uV", "nV"), (1e6, "V", "uV")],
)
def test_mis_scaled_eeg_names_the_likely_unit(eeg_uv, scale, read_as, likely):
    message = implausible_eeg((eeg_uv * scale).astype(np.float32), read_as)
    assert f'eeg.unit = "{likely}"' in message


@pytest.mark.parametrize(
    ("level", "read_as", "likely"),
    [(3e-6, "uS", "S"), (400, "uS", "kOhm"), (4e5, "uS", "Ohm"), (3e6, "S", "uS")],
)
def test_mis_scaled_skin_conductance_names_the_likely_unit(level, read_as, likely):
    assert f'sc.unit = "{likely}"' in implausible_sc(np.full(10, level), read_as)


def test_no_unit_is_named_where_none_fits():
    assert "No unit fits" in implausible_sc(np.full(10, 0.01))
