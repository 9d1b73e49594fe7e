import pytest

from bci.errors import RefusedError
from calibration.wizard.screening import CONTRAINDICATIONS, screen


def typing(sit, keys):
    left = list(keys)
    return sit(lambda page: left.pop(0))


def test_back_undoes_any_answer(sit):
    lab = typing(sit, "nbs" + "yb" + "nnnnn" + "bn" + "c")
    answers = screen(lab.desk)
    assert list(answers.values()) == ["approved by a specialist", *["no"] * 5]


@pytest.mark.parametrize(("place", "name"), list(enumerate(CONTRAINDICATIONS)))
def test_yes_bars_at_every_question(sit, place, name):
    with pytest.raises(RefusedError, match=name):
        screen(typing(sit, "n" * place + "ye").desk)


def test_closing_the_window_on_a_yes_lets_it_stand(sit):
    def choose(page):
        if "bars" not in page.title:
            return "y"
        lab.session.ending = "the window was closed"
        return "b"

    lab = sit(choose)
    with pytest.raises(RefusedError, match="implanted device"):
        screen(lab.desk)


def test_only_who_said_no_to_all_gets_the_single_page(sit):
    last = dict.fromkeys(CONTRAINDICATIONS, "no")
    assert screen(typing(sit, "n").desk, last) == last
    last["implanted device"] = "approved by a specialist"
    assert screen(typing(sit, "snnnnnc").desk, last) == last
