"""SIGHUP, on a real daemon."""

import signal

import pytest
import zmq

from cechd import Client
from cechd.errors import ForbiddenError, NotAdmittedError
from cechd.transport import keys
from tests.support.daemon import PATIENCE, Daemon, free_port, grid, wait_until
from tests.support.ops import Alertmanager


def reload(daemon, config, words="Reloaded"):
    before = daemon.log.count(words)
    (daemon.folder / "cechd.toml").write_text(config)
    daemon.process.send_signal(signal.SIGHUP)
    wait_until(lambda: daemon.log.count(words) > before or daemon.process.poll() is not None)
    assert daemon.process.poll() is None


def test_receivers_are_added_changed_and_removed_and_a_bad_config_changes_nothing(
    tmp_path, receiver
):
    def hook(url):
        return f"[[webhook]]\nurl = '{url}'\n"

    with Daemon(tmp_path, config="") as daemon, Alertmanager(tmp_path / "manager") as manager:
        daemon.submit(grid(7, 5))
        known = daemon.submit({"type": "off", "cell": "c16"})["last_alert"]
        mirror = f"[[alertmanager]]\nurl = '{manager.url}'\n"
        reload(daemon, hook(f"http://127.0.0.1:{free_port()}") + mirror)
        assert manager.shows("hole 1", "cell c16")

        daemon.submit({"type": "off", "cell": "c19"})
        reload(daemon, "max_dim = 1\n" + hook(receiver.url) + mirror, "need a restart")
        assert '"keys": "max_dim"' in daemon.log
        reload(daemon, "[[webhook]]\nulr = 'x'", "did you mean `webhook.url`")
        daemon.submit({"type": "on", "cell": "c16"})
        assert manager.shows("hole 2", "cell c19")
        wait_until(lambda: receiver.alerts() == daemon.stored_alerts(known))

        reload(daemon, "")
        assert daemon.status()["receivers"] == []
        assert daemon.stop() == 0
        assert "Traceback" not in daemon.log


@pytest.mark.parametrize("tcp", [False, True])
def test_keys_are_admitted_demoted_revoked_and_replaced(tmp_path, tcp):
    def curve(admin, *readers, own="daemon"):
        files = [f"{name}.key" for name in readers]
        return f"[curve]\nkey = '{own}.key_secret'\nadmins = ['{admin}.key']\nreaders = {files}"

    def client(name, server="daemon"):
        key, server_key = tmp_path / f"{name}.key_secret", tmp_path / f"{server}.key"
        return Client(daemon.control, key=key, server_key=server_key)

    for name in ("daemon", "next", "ann", "bob"):
        keys.generate(tmp_path / name)
    places = {name: f"tcp://127.0.0.1:{free_port()}" for name in ("control", "alerts") if tcp}
    with Daemon(tmp_path, config=curve("ann"), **places) as daemon, client("ann") as ann:
        ann.submit(grid(7, 5))
        listener = daemon.socket(zmq.SUB)
        own, server = keys.key_pair(tmp_path / "ann.key_secret"), tmp_path / "daemon.key"
        keys.use_as_client(listener, own, keys.public_key(server))
        listener.subscribe(b"")
        watched = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
        with listener.get_monitor_socket(watched) as monitor:
            listener.connect(daemon.alerts)
            assert monitor.poll(PATIENCE * 1000) and monitor.recv_multipart()

            reload(daemon, curve("bob", "ann"))
            with pytest.raises(ForbiddenError):
                ann.submit({"type": "off", "cell": "c16"})
            assert not monitor.poll(0)

            reload(daemon, curve("bob"))
            assert monitor.poll(PATIENCE * 1000), "the revoked subscriber is still connected"
            listener.disable_monitor()
        with pytest.raises(NotAdmittedError):
            ann.status()

        reload(daemon, "", "needs a restart")
        reload(daemon, curve("bob", own="next"))
        with client("bob", "next") as bob:
            assert bob.submit({"type": "off", "cell": "c16"}).step == 2
        assert not listener.poll(100)


def test_a_corrected_controller_key_connects_the_feed(tmp_path):
    def curve(controller):
        return (
            f"[curve]\nkey = 'daemon.key_secret'\nadmins = ['ann.key']\ncontroller = '{controller}'"
        )

    for name in ("daemon", "ann", "controller"):
        keys.generate(tmp_path / name)
    with Daemon(tmp_path, config=curve("ann.key")) as daemon:
        controller = daemon.socket(zmq.XPUB)
        controller.curve_secretkey = keys.key_pair(tmp_path / "controller.key_secret").secret
        controller.curve_server = True
        controller.bind(daemon.events)
        wait_until(lambda: "A handshake failed" in daemon.log)
        reload(daemon, curve("controller.key"))
        assert controller.recv() == b"\x01"
