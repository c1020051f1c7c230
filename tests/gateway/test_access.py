"""TLS, authentication, and what the gateway refuses to start with."""

import base64
import signal
import sqlite3
import ssl
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest
import trustme

from cechd.config.gateway import GatewaySettings
from cechd.errors import InputError
from cechd.gateway.database import FORMAT, GatewayDatabase
from cechd.gateway.http.access import SenderAccess
from tests.gateway import senders as say
from tests.gateway.network import off_cells
from tests.gateway.running import Gateway
from tests.support.daemon import wait_until
from tests.support.ops import cechd

ELSEWHERE = "0.0.0.0:8443"


@pytest.fixture(scope="module")
def authority():
    return trustme.CA()


@pytest.fixture
def files(authority, tmp_path):
    own = authority.issue_cert("127.0.0.1")
    paths = {name: str(tmp_path / name) for name in ("tls_cert", "tls_key", "client_ca", "users")}
    own.cert_chain_pems[0].write_to_path(paths["tls_cert"])
    own.private_key_pem.write_to_path(paths["tls_key"])
    authority.cert_pem.write_to_path(paths["client_ca"])
    (tmp_path / "users").write_text("# senders\r\ndu:pässword:1\r\n")
    return paths


def basic(credentials):
    return {"Authorization": f"Basic {base64.b64encode(credentials.encode()).decode()}"}


def trusting(authority, signer=None):
    """A sender's side of TLS, with a certificate of its own if there is a signer."""
    context = ssl.create_default_context()
    authority.configure_trust(context)
    if signer:
        signer.issue_cert("du.example.org").configure_cert(context)
    return context


def as_flags(files):
    return [word for name, path in files.items() for word in (f"--{name.replace('_', '-')}", path)]


def test_a_password_or_a_certificate_admits_a_sender(daemon, authority, files, tmp_path):
    tls = partial(trusting, authority)
    with Gateway(tmp_path, daemon.control, *as_flags(files)) as gateway:
        for headers in ({}, basic("du:wrong"), basic("du"), {"Authorization": "Basic é!"}):
            answer = gateway.post(say.fault("north"), headers=headers, tls=tls())
            assert (answer.status, answer.error["messageId"]) == (401, "POL2000")
            assert answer.headers["WWW-Authenticate"].startswith("Basic")
        for context in (tls(trustme.CA()), None):
            with pytest.raises(OSError):
                gateway.post(say.fault("north"), tls=context)
        assert off_cells(daemon) == {}

        right = basic("du:pässword:1")
        assert gateway.post(say.fault("7"), headers=right, tls=tls()).status == 202
        assert gateway.post(say.fault("lone"), tls=tls(authority)).status == 202
        assert off_cells(daemon).keys() == {"7", "lone"}
        assert gateway.request("GET", "/healthz", tls=tls()).status == 200
        assert gateway.request("GET", "/metrics", tls=tls()).status == 401
        assert gateway.request("GET", "/metrics", headers=right, tls=tls()).status == 200
        assert "ssword:1" not in gateway.log and "Traceback" not in gateway.log

        second = cechd("gateway", *gateway.flags)
        assert second.returncode == 1 and "another process is using" in second.stderr


def test_sighup_reloads_users_and_certificate_unless_a_file_is_bad(
    daemon, authority, files, tmp_path
):
    def status(credentials, issuer):
        return gateway.post(say.fault("7"), headers=basic(credentials), tls=trusting(issuer)).status

    def hang_up(words):
        gateway.process.send_signal(signal.SIGHUP)
        wait_until(lambda: words in gateway.log or gateway.process.poll() is not None)

    successor = trustme.CA()
    renewed = successor.issue_cert("127.0.0.1")
    with Gateway(tmp_path, daemon.control, *as_flags(files)) as gateway:
        Path(files["users"]).write_text("du:new\n")
        renewed.cert_chain_pems[0].write_to_path(files["tls_cert"])
        hang_up("Not reloaded")
        assert (status("du:pässword:1", authority), status("du:new", authority)) == (202, 401)

        renewed.private_key_pem.write_to_path(files["tls_key"])
        hang_up("Reloaded")
        assert (status("du:pässword:1", successor), status("du:new", successor)) == (401, 202)
        assert gateway.stop() == 0


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ('listen = "0.0.0.0:8443"', "beyond loopback"),
        ('users = "absent"', "check --users"),
        ('tls_cert = "absent"', "as PEM"),
        ('names = "absent"', "absent"),
        ('down_alarms = ["*"]', "no letter or digit"),
    ],
)
def test_the_config_check_refuses_what_the_gateway_would(cli, tmp_path, setting, words):
    (tmp_path / "gateway.toml").write_text(f"[gateway]\n{setting}\n")
    assert words in cli.refusal("config", "check", tmp_path / "gateway.toml")


@pytest.mark.parametrize("given", [(), ("users",), ("tls_cert", "tls_key")])
def test_beyond_loopback_it_needs_both_tls_and_authentication(files, given):
    chosen = {name: files[name] for name in given}
    with pytest.raises(InputError, match="beyond loopback"):
        SenderAccess(GatewaySettings(listen=ELSEWHERE, **chosen))
    assert SenderAccess(GatewaySettings(listen=ELSEWHERE, allow_insecure=True, **chosen)).port
    assert SenderAccess(GatewaySettings(listen=ELSEWHERE, **files)).tls


def test_wrong_settings_are_refused_with_the_remedy(files, tmp_path):
    (tmp_path / "empty").touch()
    for settings, words in [
        ({"listen": "8443:"}, "HOST:PORT"),
        ({"client_ca": files["client_ca"]}, "need the gateway's own --tls-cert"),
        ({"tls_cert": files["tls_cert"]}, "--tls-key its key"),
        (files | {"client_ca": files["users"]}, "give --client-ca"),
        ({"users": files["tls_key"]}, "line 1: write it as user:password"),
        ({"users": str(tmp_path / "empty")}, "has no users"),
        ({"users": str(tmp_path / "absent")}, "check --users"),
    ]:
        with pytest.raises(InputError, match=words):
            SenderAccess(GatewaySettings(**settings))


def test_a_wrong_flag_is_named(cli):
    assert "--locked: " in cli.refusal("gateway", "--locked", "off")
    assert "no file" in cli.refusal("gateway", "causes")


def test_a_file_that_is_not_its_database_is_left_as_it_was(tmp_path):
    text, foreign, newer = (tmp_path / name for name in ("text", "foreign", "newer"))
    text.write_text("name,target\n" * 100)
    GatewayDatabase(newer, create=True).close()
    for path, statement in (
        (foreign, "CREATE TABLE t (x)"),
        (newer, f"PRAGMA user_version = {FORMAT + 1}"),
    ):
        with closing(sqlite3.connect(path)) as connection:
            connection.execute(statement)
    for path, words in (
        (text, "not a gateway's"),
        (foreign, "not a gateway's"),
        (newer, "upgrade"),
    ):
        before = path.read_bytes()
        with pytest.raises(InputError, match=words):
            GatewayDatabase(path, create=True)
        assert path.read_bytes() == before
