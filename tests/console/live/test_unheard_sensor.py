import pytest

from bci.errors import RefusedError
from bci.safety.arming import Consent
from devices.rig import open_run
from devices.simulated.players import NOTHING


def test_a_phone_that_is_never_heard_bars_arming_and_names_the_setting(lab, until, tmp_path):
    lab.player.mangle = lambda stretch: stretch._replace(sc=NOTHING)
    with open_run(lab.header, tmp_path / "run.xdf") as run:
        with pytest.raises(RefusedError, match=r"needs skin conductance.*sc\.osc_host"):
            run.arm(Consent(confirmed_thresholds=True))
        lab.player.mangle = lambda stretch: stretch
        until(lambda: run.session.sensors.sc.fresh)
        assert "skin" not in " ".join(run.problems(Consent(confirmed_thresholds=True)))
