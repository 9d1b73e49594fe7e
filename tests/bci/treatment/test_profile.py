from bci.treatment.profile import Levels


def test_weaker_always_falls_until_the_least_that_a_stimulator_gives():
    levels = Levels(amplitude_ma=8, low_width_us=100, high_width_us=300)
    assert levels.weaker() == Levels(amplitude_ma=8, low_width_us=90, high_width_us=270)
    while (weaker := levels.weaker()) != levels:
        charges = [each.amplitude_ma * each.high_width_us for each in (weaker, levels)]
        assert charges[0] < charges[1]
        levels = Levels.model_validate(weaker.model_dump())
    assert levels == Levels(amplitude_ma=0.5, low_width_us=20, high_width_us=20)


def test_weaker_does_not_widen_an_old_profiles_narrow_pulse():
    assert Levels(amplitude_ma=8, low_width_us=10, high_width_us=50).weaker().low_width_us == 10
