import re
from pathlib import Path

import pytest
import typer.main

from bci.settings import Settings
from bci.treatment.trials import plan_length_s, plan_trials
from console.cli import app
from devices.simulated.person import SimulatedPerson
from tests.recordings import write_recording

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
PROGRAM = typer.main.get_command(app)
STREAMS = {"header", "decisions", "pulses", "frames", "events", "off-clock", "VR"}  # not commands
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda p: p.relative_to(ROOT).as_posix())


def test_the_api_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for day, name in enumerate(("first.xdf", "second.xdf")):
        plan = plan_trials("healthy", 24, seed=day)
        person = SimulatedPerson(rate_hz=125, day=day)
        write_recording(name, person.record(plan, plan_length_s(plan)))
    page, names = (ROOT / "docs" / "api.md").read_text(encoding="utf-8"), {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)
    assert names["summary"]["recall"] > 0.5
    assert names["notebook"].pulses == [(0, 5, 200)] * 50
    assert names["scores"].trial_auc > 0.7


@each_page
def test_links_and_named_source_files_exist(page):
    text = page.read_text(encoding="utf-8")
    links = [page.parent / link for link in re.findall(r"\]\((?!http|#)([^)#]+)", text)]
    assert [link for link in links if not link.exists()] == []
    files = re.findall(r"[` ]((?:bci|devices|calibration|study|console|b\w+s)/[\w/]+\.py)", text)
    assert [n for n in files if not ((ROOT / n).exists() or (ROOT / "tests" / n).exists())] == []


def unknown_words(line):
    """The words of a command line, after `pain-bci`, that are no command or option of it."""
    command, words = PROGRAM, line.partition("#")[0].split()
    while words and hasattr(command, "commands") and not words[0].startswith("-"):
        if (word := words.pop(0)) not in command.commands:
            return [word]
        command = command.commands[word]
    options = {"--help"} | {name for param in command.params for name in param.opts}
    return [word for word in words if word.startswith("--") and word not in options]


def test_a_wrong_command_or_option_is_noticed():
    assert unknown_words("study powers --effect 1") == ["powers"]
    assert unknown_words("study power --effect 1 --arm  # --yes") == ["--arm"]


@each_page
def test_command_lines_name_real_commands_and_options(page):
    text = page.read_text(encoding="utf-8")
    blocks = "".join(re.findall(r"```(?:sh|text)\n(.*?)```", text, re.DOTALL))
    lines = re.findall(r"^pain-bci (.+)", blocks, re.MULTILINE)
    lines += [line for line in re.findall(r"`pain-bci\s([^`]+)`", text) if line not in STREAMS]
    assert {line: words for line in lines if (words := unknown_words(line))} == {}


@each_page
def test_named_settings_exist(page):
    sections = Settings().model_dump()
    named = re.findall(r"`(\w+)\.(\w+)(?:`| = )", page.read_text(encoding="utf-8"))
    named = [(a, b) for a, b in named if a in sections and b not in ("html", "py")]
    assert [(section, key) for section, key in named if key not in sections[section]] == []


def test_the_source_names_pages_that_exist():
    folders = ("bci", "devices", "calibration", "biomarkers", "study", "console", "benchmarks")
    sources = [path.read_text("utf-8") for name in folders for path in (ROOT / name).rglob("*.py")]
    pages = set(re.findall(r"docs/[\w/-]+\.md", "".join(sources)))
    assert pages and [page for page in pages if not (ROOT / page).exists()] == []
