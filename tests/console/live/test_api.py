"""The live examples of docs/api.md, one after another in one process."""

import re
from pathlib import Path

from bci.records.verify import verify
from bci.safety.arming import Consent

PAGE = Path(__file__).parents[3] / "docs" / "api.md"


def test_a_run_from_python_and_then_one_with_a_stimulator_of_ones_own(lab, tmp_path, until):
    from console.live.loop import open_run  # as the first release documents it

    names, header = {}, lab.header
    for example in re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL):
        if "def treat_once" in example or "class Notebook" in example:
            exec(example, names)
    person = ("P01", lab.settings, header.model, header.profile)
    (therapy,) = names["treat_once"](tmp_path / "a.xdf", *person)
    assert therapy.acknowledged == lab.twin.pulse_count > 0 and not lab.twin.powered

    notebook = names["Notebook"]()
    with open_run(header, tmp_path / "b.xdf", notebook) as run:
        run.arm(Consent())
        until(lambda: notebook.pulses)
    assert len(notebook.pulses) == run.session.gate.pulses == run.therapies[0].acknowledged
    assert lab.twin.pulse_count == therapy.acknowledged and not verify(run.path).mismatch_times_s
