import numpy as np
import pytest

from console.reports.page import MISSING, Page, cell_text

MARKUP = '<script>"x"</script> $\\nonsense{$ 痛'


def test_users_text_stays_text_everywhere(tmp_path):
    page = Page(MARKUP, MARKUP, MARKUP)
    page.section(MARKUP)
    page.paragraph(MARKUP)
    page.notice(MARKUP)
    page.bullets([MARKUP])
    page.facts({MARKUP: MARKUP})
    page.table([MARKUP], [[MARKUP]], MARKUP)
    with page.figure(MARKUP) as figure:
        figure.subplots().bar([MARKUP], [1])
    page.save(tmp_path / "page.html")
    html = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "<script" not in html
    assert html.count("&lt;script&gt;") == 15
    assert "data:image/png;base64,iVBOR" in html


@pytest.mark.parametrize(
    ("value", "text"),
    [(None, MISSING), (np.nan, MISSING), (np.float32(0.12345), "0.123"), (1234.5678, "1235"),
     (np.int64(12345), "12345"), (True, "yes"), ("007", "007")],
)  # fmt: skip
def test_cells(value, text):
    assert cell_text(value) == text


def test_only_columns_of_numbers_align_right():
    page = Page("title", "finding", "source")
    page.table(["name", "share"], [["a", "12%"], ["b", None]])
    assert '<td>a</td><td class="number">12%</td>' in page.html()
