import io
import sys

import pytest

from tests.gateway.network import off_cells


@pytest.fixture
def listed(tmp_path):
    def write(text):
        (tmp_path / "down.txt").write_text(text)
        return tmp_path / "down.txt"

    return write


def test_the_failed_cells_follow_the_list(cli, daemon, listed):
    daemon.submit([{"type": "on", "cell": cell, "site": "hill"} for cell in ("c3", "c4")])
    daemon.submit([{"type": "off", "cell": "c1"}, {"type": "off", "cell": "c2", "reason": "sleep"}])
    before, file = off_cells(daemon), listed("hill\nc9\nnowhere\n")
    assert "Would fail 3 cells and bring back 1" in cli("down", file, "--dry-run").out
    assert off_cells(daemon) == before

    step, printed = daemon.status()["step"], cli("down", file)
    assert "Failed 3 cells and brought back 1, leaving 3 down." in printed.out
    assert "1 unknown name: nowhere" in printed.err
    assert off_cells(daemon) == {"c2": "sleep", "c3": "fault", "c4": "fault", "c9": "fault"}
    assert "No change" in cli("down", file).out
    assert daemon.status()["step"] == step + 1

    assert cli.json("down", "--none")["restored"] == 3
    assert off_cells(daemon) == {"c2": "sleep"}


def test_a_list_that_may_be_a_failed_download_changes_nothing(cli, daemon, listed):
    daemon.submit({"type": "off", "cell": "c1"})
    assert "--none" in cli.refusal("down", listed(""))
    assert "--none" in cli.refusal("down", listed("cell,since\n"))
    assert "--none" in cli.refusal("down")
    assert "give only one" in cli.refusal("down", listed("c2"), "--none")
    assert cli.refusal("down", listed("502 Bad Gateway"))
    assert cli.refusal("down", listed("<html><body><h1>502</h1></body></html>"))
    assert off_cells(daemon) == {"c1": "fault"}


def test_a_list_for_one_layer_from_standard_input(cli, daemon, monkeypatch):
    daemon.submit({"type": "on", "cell": "n", "layer": "nr", "x": 0, "y": 0, "radius": 1})
    daemon.submit({"type": "off", "cell": "c1"})
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"n\n")))
    cli("down", "-", "--layer", "nr")
    assert off_cells(daemon) == {"c1": "fault", "n": "fault"}
