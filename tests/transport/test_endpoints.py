import pytest

from cechd.errors import CechdError
from cechd.transport import endpoints


@pytest.fixture
def runtime(short_folder, monkeypatch):
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(short_folder))
    monkeypatch.delenv("CECHD_CONTROL", raising=False)
    monkeypatch.setattr(endpoints, "SERVICE_FOLDER", short_folder / "service")
    monkeypatch.setattr(endpoints, "_folder_in_tmp", lambda: short_folder / "tmp")
    return short_folder


def test_a_client_prefers_its_argument_then_the_variable_then_its_own_daemon(runtime, monkeypatch):
    own = f"ipc://{runtime}/cechd/control"
    assert endpoints.find_control() == own == endpoints.default_control()
    (runtime / "service").mkdir()
    assert endpoints.find_control() == f"ipc://{runtime}/service/control"
    for nearer in ("tmp", "cechd"):
        (runtime / nearer).mkdir(0o700)
        (runtime / nearer / "control").touch()
        assert endpoints.find_control() == f"ipc://{runtime}/{nearer}/control"
    monkeypatch.setenv("CECHD_CONTROL", "tcp://127.0.0.1:1")
    assert endpoints.find_control() == "tcp://127.0.0.1:1"
    assert endpoints.find_control("tcp://127.0.0.1:2") == "tcp://127.0.0.1:2"


def test_a_client_distrusts_a_default_folder_that_others_can_write(runtime):
    (runtime / "cechd").mkdir()
    (runtime / "cechd").chmod(0o777)
    with pytest.raises(CechdError, match="only you can open"):
        endpoints.find_control()


def test_the_default_stays_short_under_a_long_runtime_folder(runtime, monkeypatch):
    (runtime / ("x" * 120)).mkdir()
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(runtime / ("x" * 120)))
    assert len(endpoints.default_control()) < endpoints.MAX_IPC_PATH


@pytest.mark.parametrize(
    ("control", "bound", "seen"),
    [
        ("tcp://noc.test:1", "tcp://0.0.0.0:2", "tcp://noc.test:2"),
        ("ipc:///a", "tcp://[::]:2", "tcp://127.0.0.1:2"),
        ("tcp://127.0.0.1:1", "ipc:///b", "ipc:///b"),
        ("tcp://noc.test:1", "tcp://192.0.2.1:2", "tcp://192.0.2.1:2"),
        # On the client's machine, that port would be some other daemon's.
        ("tcp://noc.test:1", "tcp://127.0.0.1:2", None),
        ("tcp://noc.test:1", "ipc:///b", None),
        ("ipc://control", "ipc:///" + "deep/" * 30 + "alerts", None),
    ],
)
def test_a_bound_endpoint_as_a_client_sees_it(control, bound, seen):
    assert endpoints.as_seen_from(control, bound) == seen
