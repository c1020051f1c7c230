"""The Host check, the token and the headers. Nothing here binds or sends beyond loopback."""

import socket
from email.message import Message

import pytest

from cechd.config import Config
from cechd.errors import CechdError, InputError
from cechd.web import server, transport
from cechd.web.access import Access
from tests.support.daemon import wait_until
from tests.web.served import fetch

TOKEN = "correct horse+battery"
BEARER = {"Authorization": f"Bearer {TOKEN}"}


@pytest.fixture
def serve():
    servers = []

    def start(**settings):
        servers.append(server.WebServer(Config(**{"http": "127.0.0.1:0"} | settings)))
        return int(servers[-1].url.rpartition(":")[2].strip("/"))

    yield start
    for each in servers:
        each.close()


@pytest.mark.parametrize("address", ["0.0.0.0:80", "[::]:80", "*:80", "noc.example:80"])
def test_beyond_loopback_is_refused_without_a_token_before_anything_binds(address, monkeypatch):
    monkeypatch.setattr(server, "Listener", lambda *_: pytest.fail("it went on to bind"))
    with pytest.raises(InputError, match="CECHD_HTTP_TOKEN"):
        server.WebServer(Config(http=address))


@pytest.mark.parametrize(
    ("host", "status"),
    [("192.0.2.7:8080", None), ("[2001:db8::7]", None), ("other.example", 403)],
)
def test_beyond_loopback_an_address_is_welcome_and_a_strange_name_is_not(host, status):
    headers = Message()
    headers["Host"], headers["Authorization"] = host, BEARER["Authorization"]
    access = Access(Config(http="0.0.0.0:8080", http_token=TOKEN), "0.0.0.0")
    refusal = access.intercept("/metrics", {}, headers)
    assert (refusal and refusal.status) == status


def test_only_our_own_host_names_are_answered(serve):
    port = serve(http_hosts=("NOC.example",))
    ours = ["localhost", f"127.0.0.1:{port}", "[::1]:9", "noc.example.:443", "LOCALHOST"]
    foreign = ["other.example", "localhost.other.example", "127.0.0.1.example", "192.0.2.7", ""]
    for path in ("/", "/healthz", "/metrics", "/static/main.js"):
        assert {fetch(port, path, {"Host": host}).status for host in ours} == {200}
        assert {fetch(port, path, {"Host": host}).status for host in foreign} == {403}
    assert "http_hosts" in fetch(port, "/", {"Host": "other.example"}).text


def test_the_token_guards_all_but_the_health_routes(serve):
    port = serve(http_token=TOKEN)
    wrong = [{}, {"Authorization": "Bearer nope"}, {"Authorization": "Bearer é"}, {"Cookie": "a=b"}]
    for path in ("/", "/?token=nope", "/metrics", "/static/main.js", "/api/pulse"):
        assert {fetch(port, path, headers).status for headers in wrong} == {401}
    assert fetch(port, "/metrics", BEARER).status == 200
    assert fetch(port, "/healthz").status == 200
    assert fetch(port, "/readyz").status == 503


def test_a_token_in_the_address_is_traded_for_a_cookie_that_does_not_hold_it(serve):
    port = serve(http_token="sesame")
    answer = fetch(port, "/?token=sesame")
    cookie = answer.headers["Set-Cookie"]
    assert (answer.status, answer.headers["Location"]) == (303, "./")
    assert "HttpOnly" in cookie and "sesame" not in cookie
    jar = {"Cookie": "other=1; " + cookie.split(";")[0]}
    assert fetch(port, "/", jar).status == 200
    assert fetch(serve(http_token="changed"), "/", jar).status == 401


def test_another_site_may_link_to_the_map_but_not_query_it(serve):
    port = serve()
    assert fetch(port, "/", {"Sec-Fetch-Site": "cross-site"}).status == 200
    assert fetch(port, "/metrics", {"Sec-Fetch-Site": "cross-site"}).status == 403


def test_nothing_can_be_written_and_only_the_page_is_served(serve):
    port = serve()
    assert {fetch(port, "/", method=verb).status for verb in ("POST", "PUT", "DELETE")} == {405}
    for path in ("/static/../server.py", "/static/", "/nothing"):
        assert fetch(port, path).status == 404
    head = fetch(port, "/", method="HEAD")
    assert (head.status, head.body) == (200, b"")
    policy = head.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy


def test_a_port_in_use_is_explained(serve):
    with pytest.raises(CechdError, match="give --http another"):
        serve(http=f"127.0.0.1:{serve()}")


def test_connections_past_the_limit_are_dropped_and_room_comes_back(serve, monkeypatch):
    monkeypatch.setattr(transport, "MAX_CONNECTIONS", 2)
    port = serve()

    def answers():
        try:
            return fetch(port, "/healthz").status == 200
        except ConnectionError:
            return False

    address = "127.0.0.1", port
    with socket.create_connection(address), socket.create_connection(address):
        assert not answers()
    wait_until(answers)
