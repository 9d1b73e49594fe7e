"""However a guided procedure ends, a stimulator that may still be on is named."""

import math

import pytest

from bci.errors import FaultError, InputError
from bci.records.people import Person
from bci.settings import Settings
from bci.stimulation import Pulse, Train
from console.commands.attending.guided import guide


@pytest.mark.parametrize("error", [None, InputError("The disk is full.")])
def test_a_last_stop_that_is_never_confirmed_is_told(tmp_path, error):
    def procedure(desk):
        desk.session.twin.stops_to_lose = math.inf
        with desk.recording("thresholds"):
            desk.give([Train.steady(Pulse(0, 5, 200), 50, 0.1)], "Test pulse", "")
        if error:
            raise error

    procedure.person = Person.at(tmp_path, "P01")
    with pytest.raises(FaultError, match="Pull its USB cable"):
        guide(procedure, Settings(), simulate=True, headless=True)
