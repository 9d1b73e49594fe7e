"""One self-contained HTML page, in the style that every report shares.

    page = Page("Calibration of P01", "Pain was told from rest in 9 of 10 trials.", "Simulated")
    page.section("Accuracy")
    page.table(["Modality", "Trials"], [["EEG", 40]])
    with page.figure("Accuracy by fold") as figure:
        figure.subplots().plot([0.8, 0.9])
    page.save(path)

Everything passed in is text, never markup.
"""

import base64
import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal
from warnings import catch_warnings, filterwarnings

import jinja2
import matplotlib as mpl
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from bci import __version__
from bci.base.storage import write_atomically

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b6b6b")
BLUE, RED, GREEN, PINK, AMBER, SKY, GREY = COLOURS
WIDTH_IN = 8.5
MISSING = "\N{EN DASH}"

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a `$` in a user's label is a dollar sign
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "font.size": 9.5,
    "text.color": "#1f2933",
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.edgecolor": "#9aa5b1",
    "axes.labelcolor": "#3e4c59",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e4e7eb",
    "xtick.color": "#52606d",
    "ytick.color": "#52606d",
    "legend.frameon": False,
    "lines.linewidth": 1.5,
}


def cell_text(value: object) -> str:
    """Numbers get three significant digits; format one yourself for anything else."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or (isinstance(value, Real) and not math.isfinite(value)):
        return MISSING
    if isinstance(value, Real) and not isinstance(value, Integral):
        return f"{float(value):.0f}" if abs(float(value)) >= 100 else f"{float(value):.3g}"
    return str(value)


def _is_number(text: str) -> bool:
    is_date = text[4:5] == text[7:8] == "-"
    return text.lstrip("+-<\N{MINUS SIGN} ")[:1].isdigit() and len(text) <= 28 and not is_date


@dataclass
class Page:
    """A report. Each method appends to it."""

    title: str
    finding: str  # what was found, in one sentence
    source: str  # what the data came from, such as "Simulated person"
    results: dict[str, object] = field(default_factory=dict)  # further keys of `report --json`
    _blocks: list[dict[str, object]] = field(default_factory=list, init=False, repr=False)

    def section(self, heading: str) -> None:
        self._blocks.append({"kind": "section", "text": heading})

    def subsection(self, heading: str) -> None:
        self._blocks.append({"kind": "subsection", "text": heading})

    def paragraph(self, text: str) -> None:
        self._blocks.append({"kind": "paragraph", "text": text})

    def notice(self, text: str, level: Literal["note", "warning", "danger"] = "warning") -> None:
        self._blocks.append({"kind": "notice", "text": text, "level": level})

    def bullets(self, items: Iterable[str]) -> None:
        self._blocks.append({"kind": "bullets", "texts": list(items)})

    def facts(self, facts: Mapping[str, object]) -> None:
        """A row of headline values, each above its label."""
        pairs = [(label, cell_text(value)) for label, value in facts.items()]
        self._blocks.append({"kind": "facts", "pairs": pairs})

    def table(
        self, columns: Sequence[str], rows: Iterable[Iterable[object]], caption: str = ""
    ) -> None:
        """Cells go through `cell_text`; columns of numbers are aligned to the right."""
        cells = [[cell_text(value) for value in row] for row in rows]
        numeric = [
            {_is_number(text) for text in column[1:] if text not in ("", MISSING)} == {True}
            for column in zip(columns, *cells, strict=True)
        ]
        table = {"columns": list(columns), "rows": cells, "numeric": numeric}
        self._blocks.append({"kind": "table", "caption": caption} | table)

    def flow(self, stages: Mapping[str, Sequence[Sequence[str]]], caption: str) -> None:
        """A flow chart: for each stage a row of boxes, whose first line is the heading."""
        self._blocks.append({"kind": "flow", "stages": dict(stages), "caption": caption})

    @contextmanager
    def figure(
        self, caption: str, height_in: float = 3.2, width_in: float = WIDTH_IN
    ) -> Iterator[Figure]:
        """Yields an empty figure; draw on it inside the block, where the house style holds.

        Mathtext is off, so a logarithmic axis needs a plain tick formatter.
        """
        with mpl.rc_context(_STYLE), catch_warnings():
            filterwarnings("ignore", "Glyph .* missing")  # a label in a script the font lacks
            figure = Figure(figsize=(width_in, height_in), layout="constrained")
            FigureCanvasAgg(figure)
            yield figure
            image = io.BytesIO()
            figure.savefig(image, format="png", dpi=160, metadata={"Software": None})
        png = base64.b64encode(image.getvalue()).decode()
        share = min(100, round(100 * width_in / WIDTH_IN))
        self._blocks.append({"kind": "figure", "caption": caption, "png": png, "share": share})

    def html(self) -> str:
        environment = jinja2.Environment(
            loader=jinja2.FileSystemLoader(Path(__file__).parent),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        return environment.get_template("page.html").render(
            page=self, blocks=self._blocks, version=__version__, made=datetime.now()
        )

    def save(self, path: Path) -> None:
        write_atomically(path, self.html())
