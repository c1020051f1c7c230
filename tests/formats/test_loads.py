"""Load files as people export them."""

import gzip
import json
from datetime import time

import numpy as np
import pytest
from openpyxl import Workbook

from cechd.errors import InputError
from cechd.formats import loads as module
from cechd.formats.loads import read_loads

NONE = np.nan


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "loads"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        loads, warnings = read_loads(path)
        return loads, " ".join(warnings)

    return read


@pytest.mark.parametrize(
    "content",
    [
        "cell,00:00,01:00\na,0.1,0.25\nb,0.5,1\n",
        "Cell ID;0;1\r\na;0,1;0,25\r\nb;0,5;1\r\n",
        "cell\t12 AM\t1 AM\na\t10%\t25 %\nb\t50%\t100%\n",
        "Hourly PRB report\n\nsite,cell,h00,h01,mean\nx,a,10,25,17\nx,b,50,100,75\n",
        ",00:00-01:00,01:00-02:00\na,.1,.25\nb,.5,1\n",
        "cell,01:00,00:00\na,0.25,0.1\nb,1,0.5\n",
        "time,a,b\n00:00,0.1,0.5\n01:00,0.25,1\n",
        "cell,time,load\na,1:00,0.25\na,0:00,0.1\nb,00:00,0.5\nb,01:00,1\nTotal,Total,1.85\n",
        "Timestamp,Cell name,DL PRB utilisation (%)\n2026-03-01T23:00Z,a,10\n"
        "2026-03-02T00:00Z,a,25\n2026-03-01T23:00Z,b,50\n2026-03-02T01:00+01:00,b,100\n",
        "date,hour,cell,load\n3/2/2026,0,a,.25\n3/1/2026,23,a,.1\n3/1/2026,23,b,.5\n3/2/2026,0,b,1",
        'cell,"Mar 31, 2026 11:00 PM",1 Apr 2026 00:00\na,0.1,0.25\nb,0.5,1\n',
        "cell,46082,46082.0416666667\na,0.1,0.25\nb,0.5,1\n",
        "cell,31.03.2026 23:00,01.04.2026 00:00\na,0.1,0.25\nb,0.5,1\n",
        "cell,time,load\na,1772323200,.1\na,1772326800,.25\nb,1772323200,.5\nb,1772326800,1\n",
        gzip.compress("cell,0,1\na,0.1,0.25\nb,0.5,1\n".encode("utf-16")),
        json.dumps([{"cell": "a", "0": 0.1, "1": 0.25}, {"cell": "b", "0": 0.5, "1": 1}]),
    ],
)
def test_the_same_loads_in_many_forms(read, content):
    loads, _ = read(content)
    assert (loads.cells, loads.hours) == (["a", "b"], [1, 1])
    assert loads.values.tolist() == [[0.1, 0.25], [0.5, 1]]
    assert (loads.capacities == 1).all()


def test_a_workbook_with_times_and_percent_formats(tmp_path):
    book = Workbook()
    book.active.append(["cell", "capacity", time(0), time(0, 15)])
    book.active.append([7, 20, 0.35, 0.5])
    book.active["C2"].number_format = "0%"
    book.save(tmp_path / "loads.xlsx")
    loads, warnings = read_loads(tmp_path / "loads.xlsx")
    assert (loads.cells, loads.hours, warnings) == (["7"], [0.25, 0.25], [])
    assert (loads.values.tolist(), loads.capacities.tolist()) == ([[0.35, 0.5]], [[20, 20]])


def test_what_is_not_a_load_counts_as_none(read):
    loads, warnings = read("cell,0,1,2,3\na,0.1,,n/a,-1\nb,0.2,45,oops,1.05\n")
    np.testing.assert_equal(loads.values, [[0.1, NONE, NONE, NONE], [0.2, NONE, NONE, 1.05]])
    assert "'-1' for cell 'a' at '3' is not a load from 0 to 200%, nor are 2 others" in warnings
    assert np.isnan(loads.of(["ghost"])[0]).all()


def test_quiet_hours_in_percent_are_not_taken_for_shares(read):
    loads, warnings = read("cell,0,1,2,3,4\na,0.5,1,3,15,40\n")
    assert loads.values.tolist() == [[0.005, 0.01, 0.03, 0.15, 0.4]]
    assert "read as percentages" in warnings


def test_capacities(read):
    content = 'cell,time,load,capacity\na,0,0.1,"1,200"\na,1,0.1,\nb,0,0.1,\nb,1,0.1,\nc,0,0.1,0\n'
    loads, warnings = read(content)
    assert loads.capacities[:2].tolist() == [[1200, 1200], [1, 1]]
    assert np.isnan(loads.values[2]).all()
    assert "not a capacity above 0" in warnings


def test_a_repeated_hour_keeps_the_highest_load(read):
    loads, warnings = read("cell,time,load\na,02:00,0.4\na,02:00,0.1\n")
    assert loads.values.tolist() == [[0.4]]
    assert "the highest counts" in warnings


@pytest.mark.parametrize(
    ("labels", "order", "hours", "warning"),
    [
        ("22:00,23:00,00:00", "22:00,23:00,00:00", [1, 1, 1], ""),
        ("0,1,2,5", "0,1,2,5", [1, 1, 3, 1], "missing after '2'"),
        ("night,day", "night,day", [1, 1], "each counts as one hour"),
        ("95,9,10", "9,10,95", [1, 1, 1], "each counts as one hour"),
    ],
)
def test_the_order_and_the_lengths_of_periods(read, labels, order, hours, warning):
    loads, warnings = read(f"cell,{labels}\na{',0.1' * len(hours)}\n")
    assert (loads.times, loads.hours) == (order.split(","), hours)
    assert warning in warnings if warning else not warnings


def test_a_period_is_found_by_any_spelling_of_its_time(read):
    loads, _ = read("cell,2026-03-01 03:00,2026-03-01 15:00,2026-03-02 03:00\na,0.1,0.2,0.3\n")
    assert loads.only("3 PM").values.tolist() == [[0.2]]
    assert loads.only("2026-03-02T03:00").values.tolist() == [[0.3]]
    with pytest.raises(InputError, match="fits several periods"):
        loads.only("03:00")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header"),
        ("a,0.1,0.2\n", "no header"),
        ("cell,0,1\n", "lists no cells"),
        ("capacity,00:00,01:00\n10,0.1,0.2\n", "is named `cell`"),
        ("cell,site\na,b\n", "holds loads"),
        ("cell,time,erlangs\na,0,12\n", "is named `load`"),
        ("cell,time,dl load,ul load\na,0,0.1,0.2\n", "could each be the load"),
        ("cell,time,load\na,,0.1\n", "no usable load"),
        ("cell,0\na,950\n", "no usable load"),
        ("cell,0,1,2\na,0,0,0\nb,0,0,0\n", "over the limit of 5 loads"),
    ],
)
def test_refusals(read, monkeypatch, content, message):
    monkeypatch.setattr(module, "MAX_VALUES", 5)
    with pytest.raises(InputError, match=message):
        read(content)


def test_sao_paulo(real_data):
    loads, warnings = read_loads(real_data / "sao-paulo-load.csv.gz")
    assert (loads.values.shape, sum(loads.hours), warnings) == ((19619, 24), 24, [])
    assert (loads.values[0, 0], loads.capacities[3, 5]) == (0.17, 100)
