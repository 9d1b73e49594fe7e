"""Which device a table comes from, where its rows start, and what its columns are called."""

import re
from itertools import islice, pairwise
from pathlib import Path

from bci.base.wording import listing
from bci.errors import InputError
from bci.formats.exports.layouts import EXPORTS, PLAIN, Export
from bci.formats.exports.stamps import time_rank, time_unit, unix_s
from bci.formats.tables.cells import is_number
from bci.formats.tables.layout import Layout, column_key, find_header, first_numbers, split_rows
from bci.sensing.channels import is_position, is_skin_conductance
from bci.sensing.units import known_unit

HEAD_CHARACTERS = 20_000
_RATE = re.compile(
    r"(?i)(?:sampl\w*[ _]?(?:rate|freq\w*)?|\bfs|\bsrate)\W{0,3}(?:hz\W+)?[:=,;\t]\W*(?:eeg_)?"
    r"(\d+(?:\.\d+|,\d+(?= ?hz))?)"
)
_OTHER_UNITS = re.compile(r"(?i)counts?|raw|adc|lsb|a\.?u\.?|m?g|bpm|deg|.*[/°%].*")


def recognize(text: str, path: Path) -> tuple[Export, Layout]:
    """The layout's header holds the columns' names as `label_and_unit` splits them."""
    source, head = str(path), f"{path.name}\n{text[:HEAD_CHARACTERS]}"
    signed = (
        e for e in EXPORTS if e.sign and re.search(e.sign, head, re.IGNORECASE | re.MULTILINE)
    )
    export = next(signed, PLAIN)
    rows = first_numbers(text, source)
    timed = find_header(text, lambda name: bool(time_rank(_renamed(name, export))), source)
    named = find_header(text, lambda name: _is_signal(_renamed(name, export)), source)
    if named and sum(map(is_number, named.header)) > len(named.header) / 2:
        named = None  # a row of data with a tag in it
    # A title may mention the time or a sensor, but it is not as wide as the rows.
    width = max((len(row.header) for row in rows if row.line <= rows[0].line), default=0)
    found = [each for each in (timed, named) if each and len(each.header) >= width / 2]
    if not found and not export.columns and export is not PLAIN:
        raise InputError(f"{path} comes from {export.name}, but cannot be used. {export.advice}")
    header = max(found, key=lambda each: sum(map(bool, each.header)), default=None)
    if header and export.columns and not export.rate_hz:  # it may be in another language
        own = [column_key(_renamed(name, export)) for name in header.header]
        fitted = (_fitted(export, head, count) for count in range(len(own), 0, -1))
        usual: list[str] = next(filter(None, fitted), [])
        agreeing = sum(column_key(name) == key for name, key in zip(usual, own, strict=False))
        if usual and (header is not timed or agreeing >= len(usual) / 2):
            return export, header._replace(header=usual + header.header[len(usual) :])
    if header and (header is timed or not export.columns or export.rate_hz):
        return export, _with_units(text, header, export, source)
    for row in rows:
        cells = row.header[: max(i for i, cell in enumerate(row.header, 1) if cell)]
        for each in [export] if export.columns else [e for e in EXPORTS if not e.sign]:
            names = _fitted(each, head, len(cells))
            if names and (layout := _checked(text, row._replace(header=names), each, source)):
                return each, layout
    if header := header or timed or named:
        return export, _with_units(text, header, export, source)
    first = listing(text[:HEAD_CHARACTERS].strip().splitlines()[:1])
    raise InputError(
        f"{path} has no header that names a time column, EEG or skin conductance. It starts with: "
        f"{first}. Add a header, such as: time,C3,Cz,C4,EDA,marker. In a file from BrainFlow, "
        "the columns depend on the board, and BrainFlow's description of it names them."
    )


def stated_clock(text: str, layout: Layout, export: Export) -> tuple[float | None, float]:
    """The Unix time of the first sample and the rate, as far as the title or the device tells."""
    title = "\n".join(text[:HEAD_CHARACTERS].split("\n")[: layout.line])
    if export.starts_with_clock:
        *_, (_, start), _ = split_rows(title, layout.separator, "")
        return unix_s(start[0]), float(export.rate_hz)
    match = _RATE.search(re.sub(r"(?i)\bsamples\b", "", title))
    return None, float(match[1].replace(",", ".")) if match else float(export.rate_hz)


def label_and_unit(column: str) -> tuple[str, str]:
    """`Cz (uV)`, `Cz [uV]` and `Cz_uV` state a unit."""
    enclosed = re.fullmatch(r"(.+?)[\s_]*[(\[]([^()\[\]]+)[)\]]", column)
    if enclosed and (known_unit(enclosed[2]) or _OTHER_UNITS.fullmatch(enclosed[2])):
        return enclosed[1], enclosed[2]
    ending = re.fullmatch(r"(.+?)[\s_/]+(?:in )?([^\s_/]+)", column)
    if ending and known_unit(ending[2]):
        return ending[1], ending[2]
    return (column, "uS") if column.casefold() == "microsiemens" else (column, "")


def _is_signal(name: str) -> bool:
    label = label_and_unit(name)[0]
    is_numbered = re.fullmatch(r"(?i)(eeg|exg|ch|chan|channel)[\s_.]*(channel )?\d+", label)
    return len(name) < 60 and bool(is_position(label) or is_numbered or is_skin_conductance(label))


def _renamed(name: str, export: Export) -> str:
    for pattern, replacement in export.rename:
        name = re.sub(pattern, replacement, name, flags=re.IGNORECASE)
    return name


def _with_units(text: str, layout: Layout, export: Export, source: str) -> Layout:
    """Rows of words right below the header give units, or tell raw columns from calibrated."""
    names, units = list(layout.header), [""] * len(layout.header)
    rows = split_rows(text[: 10 * HEAD_CHARACTERS], layout.separator, source)
    for line, row in islice((each for each in rows if each[0] > layout.line), 3):
        cells = [cell.strip().strip("()[]*") for cell in row]
        if any(is_number(cell) or re.search(r"\d:\d\d", cell) for cell in cells):
            break
        layout = layout._replace(line=line)
        for column, cell in enumerate(cells[: len(names)]):
            if cell in ("RAW", "UNCAL"):
                names[column], units[column] = f"{names[column]} uncal", "counts"
            elif "hh:mm" in cell.lower():  # how the dates are written
                continue
            elif known_unit(cell) or time_unit(cell) or _OTHER_UNITS.fullmatch(cell):
                units[column] = cell
    names = [_renamed(name, export) for name in names]
    stated = [f"{n} ({u})" if n and u else n for n, u in zip(names, units, strict=True)]
    return layout._replace(header=stated)


def _fitted(export: Export, head: str, width: int) -> list[str] | None:
    """The export's column names for rows of this width, if it has such rows."""
    count = re.search(r"(?i)Number of channels\W+(\d{1,3})", head)
    labels = re.search(r"(?i)labels:([^,;\t\n]+)", head)
    template = export.columns.format(
        channels=count[1] if count else 16 if width > 19 else 8 if width > 11 else 4,
        labels=",".join(labels[1].split()) if labels else "",
    )
    names: list[str] = []
    for name, star, times in (part.partition("*") for part in template.replace("|", "").split(",")):
        names += [f"{name} {n + 1}" for n in range(int(times))] if times else [name + star]
    if "aux*" in names:
        at = names.index("aux*")
        names[at : at + 1] = [f"aux {n + 1}" for n in range(width - len(names) + 1)]
    optional = template.partition("|")[2].count(",")
    fits = any(names) and len(names) - optional <= width <= len(names)
    return [_renamed(name, export) for name in names[:width]] if fits else None


def _checked(text: str, layout: Layout, export: Export, source: str) -> Layout | None:
    """The layout, if the first rows bear it out."""
    rows = split_rows(text[: 10 * HEAD_CHARACTERS], layout.separator, source)
    near = list(islice((each for each in rows if each[0] >= layout.line), 20))
    if export.starts_with_clock:
        stated = rf"{export.rate_hz:g}([.,]0*)?(e[+]?0+)?"
        # The start may be a date, which is then the line above the first number.
        for (_, start), (line, rate) in pairwise(near[:3]):
            if unix_s(start[0]) and re.fullmatch(stated, rate[0].strip(), re.IGNORECASE):
                return layout._replace(line=line)
        return None
    if "Unix time" not in layout.header:
        return layout
    if export.changing:
        at = layout.header.index(export.changing)
        if len({"".join(row[at : at + 1]) for _, row in near[2:]}) < len(near) / 4:
            return None
    at = layout.header.index("Unix time")
    # pandas numbers the columns in a first row.
    lines = (line for line, row in near if line > layout.line and unix_s("".join(row[at : at + 1])))
    return next((layout._replace(line=line - 1) for line in lines), None)
