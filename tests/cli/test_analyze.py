import json
import math
import os

import pytest
from msgspec.structs import replace

from cechd.client.admin import AdminClient


def test_analyze_prints_the_documented_shape(cli, square):
    lens = 2 * 0.36 * math.acos(0.5 / 0.6) - math.sqrt(0.36 - 0.25)
    found = cli.json("analyze", square)
    layer = found["layers"]["default"]
    (hole,) = layer["holes"]
    assert found["skipped"] == 0
    assert [layer[key] for key in ("cells", "active", "beta0", "beta1")] == [4, 4, 1, 1]
    assert layer["simplices"] == [4, 4, 0]
    assert layer["covered_area"] == pytest.approx(4 * (0.36 * math.pi - lens))
    assert hole["area"] == pytest.approx(1 - 0.36 * math.pi + 2 * lens)
    assert (hole["id"], hole["cells"]) == (1, ["a", "b", "c", "d"])
    assert cli.rows("analyze", square)[1][:7] == ["default", "4", "4", "1", "1", "4", "0"]


def test_analyze_takes_the_file_options_and_warns_on_stderr(cli, tmp_path):
    (tmp_path / "f.csv").write_text("id,x,y,radius\na,0,0,\nb,1,0,50\nc,9,0,1\nd,5,5,0\n")
    printed = cli("analyze", "f.csv", "--radius", 1, "--max-radius", 2, "--layer", "L", "--json")
    found = json.loads(printed.out)
    assert (found["skipped"], found["layers"]["L"]["beta0"]) == (1, 2)
    assert "warning:" in printed.err


def test_a_dimension_over_the_budget_is_null(cli, square):
    layer = cli.json("analyze", square, "--budget", 5)["layers"]["default"]
    assert (layer["simplices"], layer["beta1"]) == ([4, None, None], 1)


@pytest.mark.parametrize("name", ["missing.csv", ".", "empty.csv"])
def test_an_unreadable_file_is_status_2(cli, tmp_path, name):
    (tmp_path / "empty.csv").touch()
    assert cli.refusal("analyze", name, "--json").startswith(f"error: {name}")


@pytest.mark.parametrize(
    "name", ["finland.csv.gz", "peru.csv.gz", "usa.csv", "world-sample.csv.gz"]
)
def test_analyze_gives_every_expected_value_in_under_4_gb(real_data, spawn, tmp_path, name):
    with (tmp_path / "out").open("w") as out, (tmp_path / "err").open("w") as err:
        process = spawn("analyze", real_data / name, "--json", stdout=out, stderr=err)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, (tmp_path / "err").read_text()
    assert usage.ru_maxrss * 1024 < 4e9

    expected = json.loads((real_data / "expected.json").read_text())[name]
    layers = json.loads((tmp_path / "out").read_text())["layers"]
    assert layers.keys() == expected.keys()
    for layer, values in expected.items():
        found = layers[layer]
        if "covered_km2" in values:
            assert found["covered_area"] / 1e6 == pytest.approx(values.pop("covered_km2"), 0.005)
        assert {key: found[key] for key in values} == values, layer
        assert len(found["holes"]) == found["beta1"]


def test_verify_says_which_checks_ran(cli, daemon, square):
    daemon.submit({"type": "off", "cell": "c16"})
    for source in ([], ["--cells", square]):
        report = cli.json("verify", *source)
        assert report["ok"]
        assert {check["outcome"] for check in report["checks"]} == {"passed"}
        assert f"{len(report['checks'])} passed, 0 failed" in cli("verify", *source).out


def test_verify_fails_on_a_state_that_is_wrong(cli, daemon, monkeypatch):
    capture = AdminClient.capture

    def with_one_cell_off(*arguments, **options):
        captured = capture(*arguments, **options)
        captured.state.cells[16] = replace(captured.state.cells[16], state="fault")
        return captured

    monkeypatch.setattr(AdminClient, "capture", with_one_cell_off)
    report = cli.json("verify", status=1)
    assert not report["ok"]
    assert "failed" in {check["outcome"] for check in report["checks"]}


def test_options_that_contradict_each_other_are_refused(cli, square):
    assert "only one" in cli.refusal("verify", "--cells", square, "--snapshot", 1)
    assert "--cells" in cli.refusal("verify", "--max-radius", 5)


@pytest.mark.parametrize(("option", "what"), [("--population", "people"), ("--places", "places")])
def test_points_that_no_cell_reaches_earn_a_warning(cli, square, tmp_path, option, what):
    points = tmp_path / "points.csv"
    points.write_text("name,x,y,people\nFar,50,50,10\n")
    assert f"reaches any of its {what}" in cli("analyze", square, option, points).err
    points.write_text("name,x,y,people\nFar,50,50,10\nNear,0,0,10\n")
    assert "reaches any" not in cli("analyze", square, option, points).err
