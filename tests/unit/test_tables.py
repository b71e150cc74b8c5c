import contextlib
import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rockmotion.base import limits
from rockmotion.base.errors import RockmotionError
from rockmotion.tables.dates import interval_days, to_iso
from rockmotion.tables.reader import read_table
from rockmotion.tables.writer import csv_bytes


def rows(data):
    return list(
        read_table("t.csv", data if isinstance(data, bytes) else data.encode(), lambda c: {"station", "vs30"} <= c)
        or []
    )


@given(
    st.lists(
        st.tuples(st.sampled_from(["0918", "Città, alta", "L'Aquila; centro"]), st.integers(1, 10**6)),
        min_size=1,
        max_size=5,
    ),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), (",", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([[], [["Stazioni 2024"], []], [["sep=;"]], [["", "", ""]]]),
    st.sampled_from([str.lower, str.upper, " {} ".format]),
)
def test_a_table_reads_the_same_however_it_was_saved(values, marks, encoding, line_end, above, spell):
    stream = io.StringIO()
    body = [[name, f"{hundredths / 100:.2f}".replace(".", marks[1]), "13/02/2024"] for name, hundredths in values]
    csv.writer(stream, delimiter=marks[0], lineterminator=line_end).writerows(
        [*above, map(spell, ("station", "vs30", "day")), [], *body, ["", "", ""]]
    )
    found = [
        (row.text("station"), row.number("vs30"), row.date("day")) for row in rows(stream.getvalue().encode(encoding))
    ]
    assert found == [(name, hundredths / 100, "2024-02-13") for name, hundredths in values]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1 234", 1234),
        ("0,125", 0.125),
        ("1,5E+02", 150),
        ("-999", None),
        ("-9.99E+02", None),
        ("n.d.", None),
    ],
)
def test_numbers_as_people_write_them(cell, value):
    assert rows(f"station;vs30\nA;{cell}\n")[0].number("vs30") == value


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("station;vs30\nA;1.100\nB;850,5\n", "t.csv, line 2, column vs30: '1.100' may have a thousands"),
        ('station,vs30\nA,"1,100"\n', "thousands"),
        ("station,vs30\nA,850,5\n", "line 2: 3 cells under 2 headings"),
        ("station,vs30\nA,850 m/s\n", "not a number"),
        ("station,vs30\nA,inf\n", "not a number"),
        ('station,vs30\n"A,850\nB,900\n', "quotation"),
    ],
)
def test_what_is_ambiguous_or_wrong_names_its_cause(data, message):
    with pytest.raises(RockmotionError, match=message):
        rows(data)[0].number("vs30")


def test_mixed_encodings_and_codes_saved_as_numbers():
    data = "station,vs30\nForlì,1\n".encode() + "Città,1\n918.0,1".encode("cp1252")
    assert [row.text("station") for row in rows(data)] == ["Forlì", "Città", "918"]


def test_too_many_rows_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "TABLE_ROWS", 10)
    with pytest.raises(RockmotionError, match="limit of 10 rows"):
        rows("station,vs30\n" + "A,1\n" * 11)


@pytest.mark.parametrize(
    ("text", "iso"),
    [
        ("06/04/2009", "2009-04-06"),
        ("6/4/2009 1.32", "2009-04-06T01:32"),
        ("2009-04-06 01:32:00", "2009-04-06T01:32"),
        ("2009/04/06 01:32:40.5", "2009-04-06T01:32:40"),
        ("2009-04-06T03:32+02:00", "2009-04-06T01:32"),
        ("2009", "2009"),
    ],
)
def test_dates(text, iso):
    assert to_iso(text) == iso


@pytest.mark.parametrize(
    ("text", "cause"),
    [("04/26/2009", "month first"), ("06/04/09", "two-digit"), ("39909", "not a date"), ("31/02/2009", "calendar")],
)
def test_unclear_dates_name_their_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        to_iso(text)


def test_a_year_or_a_day_is_an_interval():
    assert [end - start for start, end in map(interval_days, ("2008", "2008-06-13"))] == [366, 1]


@given(st.text("=+-@ \t\r\n;\"'a1,", max_size=8))
def test_no_cell_that_we_write_can_run_as_a_formula(name):
    written = csv_bytes(["station", "vs30"], [[name, -1.5]]).decode()
    assert list(csv.reader(io.StringIO(written)))[1][1] == "-1.5"
    assert not list(csv.reader(io.StringIO(written)))[1][0].strip().startswith(tuple("=+-@"))
    assert not any(cell.strip(' "').startswith(tuple("=+-@")) for cell in written.split("\n")[1].split(";"))


@given(
    st.one_of(st.binary(max_size=200), st.text('0123456789.,;"\t\n\r -eE/:\0', max_size=60).map(str.encode)),
    st.sampled_from([b"", b"station,vs30\n", b"station;vs30\n", b"PK\3\4", b"\xd0\xcf\x11\xe0"]),
)
def test_any_bytes_give_values_or_a_message(body, start):
    with contextlib.suppress(RockmotionError):
        for row in rows(start + body):
            assert abs(row.number("vs30") or 0) <= 1e100
            assert len(row.date("station") or "2000") in (4, 10, 16, 19)
