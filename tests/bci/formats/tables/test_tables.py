from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci.errors import InputError
from bci.formats import limits
from bci.formats.tables import read_table, write_table

PLAIN = "subject,day,score\nZoë,2025-03-14,2.5\nP02,2025-04-01,\n"


@pytest.fixture(scope="module")
def table_of(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def read(content, required=()):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, required)

    return read


@pytest.mark.parametrize("required", [(), ("subject", "points|score")])
@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *(PLAIN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n,,\n", ",\n")),
        *(PLAIN.replace(",", separator) for separator in ("\t", "|", " , ")),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace("2.5", '"2,5"').replace("01,", "01,n/a"),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "Pain study, spring\n\n" + PLAIN,
        "Pain study,,\n,,\n" + PLAIN + "# the end\n",
        ",Subject , DAY,Score\n0,Zoë,14.03.2025,2.5\n1,P02,1 April 2025\n",
        'subject,day,score\nZoë,3/14/25 10:00,+2.5\nsubject,day,score\nP02,"4/1/2025",-\n',
    ],
)
def test_however_it_is_saved_a_table_reads_the_same(table_of, content, required):
    table = table_of(content, required)
    assert table.texts("subject") == ["Zoë", "P02"]
    np.testing.assert_equal(table.numbers("score"), [2.5, np.nan])
    assert bool(table.warnings) == (content == PLAIN.encode("cp1252"))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234", "2"], [1.234, 2]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "1,234.5"], [1234, 1234.5]),
        (["1.234", "1.234,5"], [1234, 1234.5]),
        (["1 234,5", "\u22121e-3"], [1234.5, -0.001]),
    ],
)
def test_other_cells_settle_what_a_comma_means(table_of, cells, expected):
    assert table_of("\n".join(["x\ty", *cells])).numbers("x").tolist() == expected


@pytest.mark.parametrize(
    ("rows", "read", "message"),
    [
        ("1\t1\n\nseven\t2", "numbers", "line 4, column x: 'seven' is not a number"),
        ("1,234\t1", "numbers", r"'1,234' is ambiguous\. Write 1\.2340 or 1234"),
        ("1.234\t0,5", "numbers", "ambiguous"),
        ("1e999\t1", "numbers", "too large"),
        ("1\t2\t3", "texts", "line 2: 3 cells, but the header has 2"),
        ('"open\t1\n2\t3\n', "texts", "line 2: .*never closed"),
    ],
)
def test_an_error_names_the_line_the_value_and_the_mend(table_of, rows, read, message):
    with pytest.raises(InputError, match=message):
        getattr(table_of(f"x\ty\n{rows}", ["x"]), read)("x")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n\n", "is empty"),
        ("a;b\n1;2\n", r"no column score\. Line 1 has: a, b"),
        (b"PK\x03\x04", "as CSV"),
        ("score,Score \n1,2", "more than one column"),
        ("score" + ",x" * 20_000 + "\n1" * 5000, "limits are"),
        ("score\n" + "," * 2 * limits.LINE_CHARACTERS, "too long"),
    ],
    ids=["empty", "missing", "workbook", "twice", "cells", "line"],
)
def test_a_file_that_is_not_the_table_is_refused(table_of, content, message):
    with pytest.raises(InputError, match=message):
        table_of(content, ["score"]).numbers("SCORE")


@given(st.text('a1,;\t"\n\r .#-=e/') | st.binary())
def test_any_content_is_read_or_refused(table_of, content):
    with suppress(InputError):
        table = table_of(content)
        for column in table.columns:
            assert len(table.texts(column)) == len(table)
            with suppress(InputError):
                table.numbers(column)


@pytest.mark.parametrize("name", ["out.csv", "out.tsv"])
def test_written_text_is_no_formula_and_reads_back(tmp_path, name):
    texts = ["=1+1", "+cmd|x", "-2+3", "@SUM(A1)", "'=quoted", 'a,"b"\nc', "plain"]
    numbers = [-1.5, np.float32(0.1), None, np.nan, -3, True, 1e-9]
    write_table(tmp_path / name, ["text", "=number"], zip(texts, numbers, strict=True))
    lines = (tmp_path / name).read_text().replace("\t", ",").splitlines()
    assert lines[:4] == ["text,'=number", "'=1+1,-1.5", "'+cmd|x,0.1", "'-2+3,"]
    table = read_table(tmp_path / name)
    assert table.texts("text") == texts
    np.testing.assert_equal(table.numbers("=number"), [-1.5, 0.1, np.nan, np.nan, -3, 1, 1e-9])
