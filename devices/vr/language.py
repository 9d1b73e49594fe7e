"""The texts that the participant sees, from one file a language."""

from pathlib import Path

from bci.base.wording import listing
from bci.errors import InputError
from bci.formats import limits
from bci.formats.text import read_text
from bci.settings.toml import parse_toml, spell_key

FOLDER = Path(__file__).with_name("languages")
SHIPPED = tuple(sorted(path.stem for path in FOLDER.glob("*.toml")))


def load_texts(language: str) -> dict[str, str]:
    """`language` is one of `SHIPPED`, or the path of a lab's own file, which must be whole."""
    model = FOLDER / "en.toml"
    shipped = language.strip().lower()
    path = FOLDER / f"{shipped}.toml" if shipped in SHIPPED else Path(language)
    if not path.is_file():
        raise InputError(
            f"vr.language is {language!r}, which is neither {', '.join(SHIPPED)} nor a file. "
            f"To add a language, translate a copy of {model}, and give the copy's path."
        )
    texts, wanted = _read(path), _read(model)
    problems = []
    if unknown := [name for name in texts if name not in wanted]:
        problems.append(f"The beach has no text called {listing(unknown)}.")
    if missing := [name for name in wanted if not texts.get(name)]:
        problems.append(f"It lacks a text in quotes for {listing(missing)}.")
    if problems:
        raise InputError(f"{path} cannot be used. {' '.join(problems)} Compare it with {model}.")
    return texts


def _read(path: Path) -> dict[str, str]:
    data, _, problems = parse_toml(read_text(path, limits.SETTINGS_BYTES))
    if problems:
        raise InputError(f"{path}, line {problems[0].line}: {problems[0].text}")
    return {
        spell_key(name): " ".join(text.split()) if isinstance(text, str) else ""
        for name, text in data.items()
    }
