import json
import re
from pathlib import Path

import pytest

from cechd.config import Config, Receiver, ServiceSettings, load_config
from cechd.config.checks import cautions
from cechd.config.loading import TYPES
from cechd.errors import InputError
from cechd.model.severity import OutageScale
from cechd.transport import keys
from tests.support.ops import cechd

ROOT = Path(__file__).parents[2]


@pytest.fixture
def load(tmp_path):
    def load(text="", flags=None, **environ):
        (tmp_path / "cechd.toml").write_text(text)
        return load_config(tmp_path / "cechd.toml", flags, environ)

    for name in ("daemon", "alice"):
        keys.generate(tmp_path / name)
    return load


def test_the_defaults_reach_no_further_than_this_machine():
    config = load_config(environ={})
    assert config == Config()
    assert config.control.startswith("ipc://")
    assert all(each.startswith("tcp://127.0.0.1:") for each in (config.alerts, *config.events))
    assert config.http is None
    assert not list(cautions(config))


def test_flags_beat_the_environment_which_beats_the_file(load):
    config = load(
        "max_dim = 3\nbudget = 5\n[snapshot]\nevery_steps = 7\nevery_seconds = 8",
        {"max_dim": 0, "budget": None, "events": [], "db": Path("flag.db")},
        CECHD_MAX_DIM="4",
        CECHD_SNAPSHOT_EVERY_STEPS="70",
        CECHD_EVENTS="tcp://127.0.0.1:1, tcp://127.0.0.1:2",
        CECHD_ALLOW_INSECURE="true",
    )
    assert (config.max_dim, config.budget, config.db) == (0, 5, "flag.db")
    assert (config.snapshot.every_steps, config.snapshot.every_seconds) == (70, 8)
    assert config.events == ("tcp://127.0.0.1:1", "tcp://127.0.0.1:2")
    assert config.allow_insecure is True


def test_a_files_paths_start_at_its_own_folder(load, tmp_path):
    inline = keys.public_key(keys.generate(tmp_path / "bob")[0]).decode()
    (tmp_path / "token").write_text("s3cret\n")
    config = load(
        f"db = 'data/net.db'\n[curve]\nkey = 'daemon.key_secret'\nadmins = ['alice.key']\n"
        f"readers = ['{inline}']\n[webhook]\nurl = 'http://127.0.0.1:1'\ntoken_file = 'token'"
    )
    assert config.db == str(tmp_path / "data/net.db")
    assert config.curve.admins == (str(tmp_path / "alice.key"),)
    assert config.curve.readers == (inline,)
    assert config.webhook[0].token_file == str(tmp_path / "token")


def test_one_url_in_the_environment_is_a_receiver(load):
    config = load(CECHD_ALERTMANAGER="http://127.0.0.1:9093")
    assert config.alertmanager == (Receiver("http://127.0.0.1:9093"),)


def test_services_outages_and_the_backdrop(load, tmp_path):
    (tmp_path / "town.mbtiles").touch()
    config = load(
        "[service.lte]\nlayers = 'lte-*'\npopulation = 'people.csv'\n[service.'all of it']\n"
        "[outage]\nmajor_people = 50\n[map]\ntiles = 'town.mbtiles'",
        CECHD_OUTAGE_CLOSE_SECONDS="5",
    )
    assert config.service == {
        "lte": ServiceSettings(("lte-*",), str(tmp_path / "people.csv")),
        "all of it": ServiceSettings(),
    }
    assert (config.outage.close_seconds, config.outage.scale) == (5, OutageScale(major_people=50))
    assert (config.map.tiles_file, config.map.tiles_url) == (str(tmp_path / "town.mbtiles"), None)
    assert "people.csv does not exist" in next(cautions(config))
    url = "https://{s}.tiles.test/{z}/{x}/{y}.png"
    assert load(f"[map]\ntiles = '{url}'").map.tiles_url == url


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_with_a_byte_order_mark_is_read(tmp_path, encoding):
    (tmp_path / "cechd.toml").write_text("name = 'Jyväskylä'\r\n", encoding)
    assert load_config(tmp_path / "cechd.toml", environ={}).name == "Jyväskylä"


@pytest.mark.parametrize(("encoding", "line"), [("cp1252", 2), ("utf-16-le", 1)])
def test_a_file_in_another_encoding_is_refused_with_the_remedy(tmp_path, encoding, line):
    (tmp_path / "cechd.toml").write_text("max_dim = 2\nname = 'Jyväskylä'", encoding)
    with pytest.raises(InputError, match=f"at line {line}; save it as UTF-8"):
        load_config(tmp_path / "cechd.toml", environ={})


HOOK = "[[webhook]]\nurl = 'http://127.0.0.1:1'\n"
CURVE = "[curve]\nkey = 'daemon.key_secret'\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("max_dims = 2", "`max_dims` is not a setting; did you mean `max_dim`?"),
        ("[snapshot]\nevery_step = 1", "did you mean `snapshot.every_steps`?"),
        ("[snapshots]\nevery_steps = 1", "did you mean `snapshot.every_steps`?"),
        ("[retension]", "`retension` is not a setting"),
        ("silence = 3", "did you mean `feed.silence`?"),
        ("log = 'debug'", "start a section with [log]"),
        ("[log]\ndb = 'x'", "move `db` above the first [section]"),
        (HOOK + "min_sevrity = 'major'", "did you mean `webhook.min_severity`?"),
        (HOOK + "min_severity = 'high'", "give one of info, warning, minor, major, critical"),
        (HOOK + HOOK, "give each its own `name`"),
        (HOOK + "token_file = 'absent'", "check `token_file`"),
        ("[[webhook]]\nname = 'a'", "missing required field `url`"),
        ("[[webhook]]\nurl = 'ftp://127.0.0.1/x'", "give http://HOST:PORT/PATH"),
        ("[[alertmanager]]\nurl = '127.0.0.1:9093'", "give http://HOST:PORT/PATH"),
        ("[[alertmanager]]\nurl = 'http://127.0.0.1:99999'", "give http://HOST:PORT/PATH"),
        (HOOK + "kinds = 'outages'", "'outages' is not a kind of alert"),
        (HOOK + "layer_alerts = true", "filter a webhook with `kinds`"),
        ("[[alertmanager]]\nurl = 'http://127.0.0.1:1'\nkinds = ['hole.']", "is for a webhook"),
        ("[service]\nlayers = ['lte-*']", "start each with [service.NAME]"),
        ("[[service]]\nname = 'lte'", "start each with [service.NAME]"),
        ("[service.lte]\nlayer = 'a'", "did you mean `service.lte.layers`?"),
        ("[service.lte]\npopulation_column = 'n'", "add `population`"),
        ("[outage]\ncritical_people = 500", "give them in rising order"),
        ("[map]\ntiles = 'https://tiles.test/map.png'", "write it as https://HOST/{z}/{x}/{y}"),
        ("[map]\noutlines = 'absent.geojson'", "there is no file"),
        ("http_url = 'noc.test/map'", "give the map's address"),
        ("max_dim = 'two'", "`max_dim` is not valid"),
        ("[feed]\nsilence = nan", "`feed.silence` is not valid"),
        ("[log]\nlevel = 'loud'", "give one of debug, info, warning, error"),
        ("db = ", "is not valid TOML"),
        ("alerts = '127.0.0.1:5557'", "give tcp://HOST:PORT or ipc:///PATH"),
        ("alerts = 'tcp://127.0.0.1:70000'", "no valid port"),
        ("alerts = 'tcp://127.0.0.1:5556'", "is given twice"),
        ("events = 'tcp://*:5556'", "cannot connect to the wildcard"),
        (f"control = 'ipc:///{'é' * 54}'", "109 bytes long, and ipc paths stop at 107"),
        ("http = '8080x'", "is not HOST:PORT"),
        ("http = '0.0.0.0:8080'", "needs a token"),
        ("[curve]\nadmins = ['alice.key']", "nothing would be checked"),
        (CURVE, "admits nobody"),
        (CURVE + "admins = ['absent.key']", "cannot read the key file"),
        (CURVE + "admins = ['cechd.toml']", "holds no CURVE key"),
        (CURVE + f"admins = ['{'#' * 40}']", "is not a CURVE key"),
        (CURVE + "admins = ['alice.key']\nreaders = ['alice.key']", "both admin and reader"),
        ("[curve]\nkey = 'daemon.key'", "holds only a public key"),
        (
            CURVE + "admins = 'alice.key'\ncontroller = {'tcp://127.0.0.1:9' = 'alice.key'}",
            "is not one of `events`",
        ),
    ],
)
def test_a_wrong_file_is_refused_with_the_remedy(load, text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        load(text)


def test_a_wrong_variable_or_flag_is_named(load):
    with pytest.raises(InputError, match=r"CECHD_MAXDIM .* did you mean CECHD_MAX_DIM"):
        load(CECHD_MAXDIM="3")
    with pytest.raises(InputError, match="CECHD_BUDGET: `budget` is not valid"):
        load(CECHD_BUDGET="plenty")
    with pytest.raises(InputError, match="--max-dim: `max_dim` is not valid"):
        load(flags={"max_dim": -1})


def test_variables_meant_for_others_are_left_alone(load):
    names = ["PORT", "SERVICE_HOST", "SERVICE_PORT", "CACHE_DIR", "CLIENT_KEY", "TIMEOUT"]
    assert load(**{f"CECHD_{name}": "x" for name in names}) == Config()


@pytest.mark.parametrize("key", ["alerts", "control"])
@pytest.mark.parametrize("host", ["*", "0.0.0.0", "[::]", "192.0.2.1", "eth0", "127.0.0.1.test"])
def test_settings_that_bind_beyond_loopback_need_curve_or_the_override(load, key, host):
    line = f"{key} = 'tcp://{host}:7000'\n"
    with pytest.raises(InputError, match=r"beyond loopback.*--allow-insecure"):
        load(line)
    assert not list(cautions(load(line + CURVE + "admins = ['alice.key']")))
    (caution,) = cautions(load(line, {"allow_insecure": True}))
    assert "open to anyone" in caution


def test_the_check_command_prints_the_settings_but_no_secret(tmp_path):
    file = tmp_path / "cechd.toml"
    file.write_text("[[webhook]]\nurl = 'http://me:hush1@127.0.0.1:1/hush2?key=hush3'")
    environment = {"CECHD_HTTP_TOKEN": "hush4", "CECHD_MAX_DIM": "5"}
    readable = cechd("config", "check", file, env=environment, cwd=tmp_path)
    as_json = cechd("config", "check", "--json", env=environment | {"CECHD_CONFIG": str(file)})

    assert readable.returncode == as_json.returncode == 0
    assert re.search(r"max_dim +5\n", readable.stdout)
    assert json.loads(as_json.stdout)["webhook"][0]["url"] == "http://127.0.0.1:1/(hidden)"
    assert "hush" not in readable.stdout + as_json.stdout
    assert list(tmp_path.iterdir()) == [file]


def test_the_check_command_exits_with_2_on_a_misspelt_key(tmp_path):
    (tmp_path / "cechd.toml").write_text("budgit = 3")
    result = cechd("config", "check", tmp_path / "cechd.toml")
    assert result.returncode == 2
    assert "did you mean `budget`?" in result.stderr


def test_the_manual_lists_every_key():
    manual = (ROOT / "docs/configuration.md").read_text()
    listed = re.findall(r"`(.*?)`", " ".join(re.findall(r"^\| (.*?) \|", manual, re.M)))
    own = (key for key in TYPES if not key.startswith("gateway."))  # Those have their own page.
    names = [*own, *Receiver.__struct_fields__, *ServiceSettings.__struct_fields__]
    assert [name for name in names if name not in listed] == []
