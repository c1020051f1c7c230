import gzip

import pytest
from openpyxl import Workbook

from cechd.errors import InputError
from cechd.formats.down_list import read_down_list


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "list"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_down_list(path, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        "007\nOld Mill\n",
        "\ufeff# down now\r\n 007 \r\n\r\nOld Mill\r\n007",
        "007\rOld Mill\r".encode("utf-16"),
        gzip.compress(b"007\nOld Mill\n"),
        "007, Old Mill",
        "007,\nOld Mill,\n",
        'Cell ID\n="007"\n"Old Mill"\n',
        "Outages on 1 March\n\nsite\n007\nOld Mill\n",
        'ticket;Cell;note\n1;007;"no power,\nsince noon"\nticket;Cell;note\n2;Old Mill;\n',
        "id,site,cell\n1,North,007\n2,Old Mill,\n",
        "name\tsite_id\nNorth\t007\nSouth\tOld Mill\n",
        "| cell | since |\n|---|---|\n| 007 | noon |\n| Old Mill | dawn |\n",
        "cell      since\n007       noon\nOld Mill  dawn\n",
        '["007", "Old Mill"]',
        '{"down": ["007", "Old Mill"]}',
        '{"cell": "007"}\n{"site": "Old Mill"}\n',
    ],
)
def test_a_list_is_read_as_people_write_it(read, content):
    assert read(content) == (["007", "Old Mill"], [])


@pytest.mark.parametrize(
    "names", [["a", "site", "b"], ["Me=1,Cell=2", "Me=1,Cell=3"], ["Me=1,Cell=2"], ["a", "b, c"]]
)
def test_a_plain_line_is_one_name(read, names):
    assert read("\n".join(names)).names == names
    assert read("\n".join(["cell", *names])).names == names


@pytest.mark.parametrize("content", ["", "\n \n", "cell,since\n", "# none\n", "[]"])
def test_a_file_may_have_no_names(read, content):
    assert read(content).names == []


def test_a_column_that_is_not_known_must_be_named(read):
    table = "ticket,zelle\n1,a\n2,b\n"
    with pytest.raises(InputError, match="--column"):
        read(table)
    assert read(table, column="Zelle").names == read("1,a\n2,b\n", column="2").names == ["a", "b"]
    assert read(table, column="id=zelle").names == ["a", "b"]
    with pytest.raises(InputError, match="--column mast names no column"):
        read(table, column="mast")
    names, [warning] = read("a,no power\nb,storm\n")
    assert names == ["a", "b"] and "the first is read" in warning


def test_rows_that_say_they_work_earn_a_warning(read):
    [warning] = read("cell,state\na,fault\nb,on\n").warnings
    assert "every row counts as down" in warning


@pytest.mark.parametrize(
    ("content", "words"),
    [('a\n"b\nc\nd\n', "quotation mark"), ("x" * 300, "too long"), (b"%PDF-1.7", "PDF")],
)
def test_a_file_that_would_lose_names_is_refused(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_a_workbook_gives_the_sheet_that_has_the_list(tmp_path):
    book, path = Workbook(), tmp_path / "down.xlsx"
    book.active.append(["Read me first"])
    for row in (["Site", "Since"], [1042, "noon"]):
        (book["Now"] if "Now" in book else book.create_sheet("Now")).append(row)
    book.save(path)
    assert read_down_list(path).names == ["1042"]
    book.copy_worksheet(book["Now"])
    book.save(path)
    with pytest.raises(InputError, match="--table"):
        read_down_list(path)
    assert read_down_list(path, table="Now").names == ["1042"]
