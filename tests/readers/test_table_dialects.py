import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fenicseuclid.errors import InputError
from fenicseuclid.readers.tables import read, text
from fenicseuclid.readers.tables.read import open_table

NAMES, UNITS = ["Zeit", "Prüfkraft", "Weg"], ["s", "kN", "µm"]


def table_of(tmp_path, content):
    (tmp_path / "table.csv").write_text(content)
    return open_table(tmp_path / "table.csv")


def values_of(tmp_path, content):
    table = table_of(tmp_path, content)
    return table.complete(table.columns).T.tolist()


@settings(max_examples=250, deadline=None, derandomize=True, database=None)
@given(
    values=st.lists(st.tuples(*[st.floats(-1e7, 1e7)] * 3), min_size=2, max_size=8),
    separator=st.sampled_from([",", ";", "\t", "|", " ", ", "]),
    notation=st.sampled_from(["{:.4f}", "{:.9E}", "{:+.5f}", "{:,.2f}"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    unit_style=st.sampled_from(["{} [{}]", "{} ({})", "{}_{}", "{}", "({})"]),
    switches=st.sets(st.sampled_from(["comma", "quotes", "preamble", "trailing", "blanks", "repeat", "footer"])),
)
def test_a_table_reads_the_same_in_every_dialect(
    tmp_path_factory, values, separator, notation, encoding, newline, unit_style, switches
):
    def line(cells):
        cells = [f'"{c}"' if "quotes" in switches or separator[0] in c else c for c in cells]
        return separator.join(cells) + separator * ("trailing" in switches)

    marks = str.maketrans(".,", ",.") if "comma" in switches else {}
    written = [[notation.format(value) for value in row] for row in values]
    body = [line([cell.translate(marks) for cell in row]) for row in written]
    if unit_style.count("{}") == 2:
        header = [line([unit_style.format(*pair) for pair in zip(NAMES, UNITS)])]
    else:
        header = [line(NAMES), line([unit_style.format(unit) for unit in UNITS])]
    between = ["", line([""] * 3)] * ("blanks" in switches) + ["Block", *header] * ("repeat" in switches)
    preamble = ["Bericht", line(["Dicke", "3", "mm"]), line(["Prüfer", "Ö"]), ""] * ("preamble" in switches)
    lines = [*preamble, *header, body[0], *between, *body[1:], *["Ende"] * ("footer" in switches)]
    path = tmp_path_factory.getbasetemp() / "dialect.txt"
    path.write_bytes(newline.join(lines).encode(encoding))

    table = open_table(path)
    assert [(column.name, column.unit) for column in table.columns] == list(zip(NAMES, UNITS))
    expected = [[float(cell.replace(",", "")) for cell in row] for row in written]
    assert table.complete(table.columns).T.tolist() == expected
    assert open_table(path, like=table).complete(table.columns).T.tolist() == expected


def test_a_long_preamble_is_passed_over(tmp_path):
    preamble = "".join(f"Setting {i},{i},mm\n" for i in range(3000))
    assert values_of(tmp_path, preamble + "\nTime,Load\n(sec),(N)\n0,1.5\n1,2.5\n") == [[0, 1.5], [1, 2.5]]


def test_other_numbers_settle_a_doubtful_mark(tmp_path):
    assert values_of(tmp_path, "a;b\n0,5;1,234\n1;2,345\n") == [[0.5, 1.234], [1, 2.345]]
    assert values_of(tmp_path, "a;b\n0,5;1.234\n1;2,5\n") == [[0.5, 1234], [1, 2.5]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a;b\n1;1,234\n2;2,345\n", "line 2: 1,234 under 'b' is ambiguous"),
        ("a\tb\n1\t1.234\n2\t2.345\n", "line 2: 1.234 under 'b' is ambiguous"),
        ('a,b\n0.5,"1,234"\n1.5,999\n', "1,234 under 'b' is ambiguous"),
        ("a;b\n1;0,5\n2;0.5\n", "line 3: 'b' holds both 0,5 and 0.5"),
        ("a,b\n0,5,1,5\n1,5,2,5\n", "4 cells under 2 column names"),
        ("a,b\n1,2\n2,high\n3,4\n", "line 3: 'high' under 'b' is not a number"),
        ("a,b\n1,2\n#DIV/0!,3\n3,4\n", "line 3: '#DIV/0!' under 'a'"),
        ("a,b\n1,2\n2,\n3,4\n", "line 3: 'b' has no value"),
        ("a,b\ns,N\n1,2\na,b\ns,kN\n3,4\n", "line 5: 's' under 'a \\[s\\]' is not a number"),
        ('a,b,c\n"1",2,"x\n2,3,y\n3,4,y\n4,5,y\n', "quotation mark"),
        ("", "no table found"),
        ("a\0b\0\0\0\1\2", "not text"),
        ("PK\3\4 broken", "not a readable Excel workbook"),
    ],
)
def test_doubt_and_damage_are_refused_with_their_place(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        table = table_of(tmp_path, content)
        table.complete(table.columns[:2])


def test_columns_are_found_with_or_without_their_unit(tmp_path):
    table = table_of(tmp_path, "X,x,Force [V],Force [N],Last(1:Kraft) (kN),E(t)\n1,2,3,4,5,6\n")
    found = [table.require(name).index for name in ("X", "x", "force (N)", "Last(1:Kraft)", "E(t)")]
    assert found == [0, 1, 3, 4, 5]
    with pytest.raises(InputError, match=r"could be 'Force \[V\]' or 'Force \[N\]'"):
        table.find("Force")


def test_two_units_for_one_column_are_refused(tmp_path):
    table = table_of(tmp_path, "time,F [kN]\ns,N\n1,2\n")
    with pytest.raises(InputError, match="kN or N"):
        table.scale(table.require("F"), "N")


def test_sheets_with_the_same_columns_are_joined(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Operator", "A"])
    for values in ([1, 1.234], [2, 2.345]):
        sheet = book.create_sheet()
        sheet.append(["a", "b"])
        sheet.append(values)
    book.save(tmp_path / "book.dat")
    table = open_table(tmp_path / "book.dat")
    np.testing.assert_array_equal(table.complete(table.columns), [[1, 2], [1.234, 2.345]])


def test_limits_on_size(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_IRREGULAR_BYTES", 10)
    assert values_of(tmp_path, "a,b\n1,2.5\n3,4.5\n") == [[1, 2.5], [3, 4.5]]
    with pytest.raises(InputError, match="must be regular"):
        values_of(tmp_path, "a,b\n1,2.5\n3,4.5\nEnd\n")
    with pytest.raises(InputError, match="above the limit"):
        read.limit_size(tmp_path / "table.csv", 10)


@pytest.mark.parametrize(
    "text", ["file,time\na.csv,09:59:59.750\nb.csv,10:00:01\n", "file;time\na.csv;9:59:59,75\nb.csv;10:00:01\n"]
)
def test_clock_times_are_seconds(tmp_path, text):
    (tmp_path / "times.csv").write_text(text)
    table = open_table(tmp_path / "times.csv")
    assert table.stamps(table.find("time")).seconds.tolist() == [35999.75, 36001.0]
