"""One request to receivers that answer oddly."""

import socket
import socketserver
import ssl
import threading
import time
from contextlib import contextmanager, suppress

import pytest
import trustme

from cechd.config import Receiver
from cechd.daemon.delivery.batches import Batches
from cechd.daemon.delivery.http import DeliveryError, Destination
from tests.support.daemon import PATIENCE

OK = b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n"


@contextmanager
def serving(handle):
    """The URL of a server that gives each connection to `handle`."""
    with socketserver.TCPServer(("127.0.0.1", 0), lambda peer, *_: handle(peer)) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()


def destination(url, **settings):
    return Destination(Receiver(url, **settings), url)


def test_a_redirect_is_a_failure_and_is_not_followed(receiver):
    receiver.answer = lambda body: (302, {"Location": f"{receiver.url}/login"})
    with pytest.raises(DeliveryError, match="HTTP 302"):
        destination(receiver.url).post({})
    assert [call.path for call in receiver.calls] == ["/"]


def test_a_login_in_the_url_and_retry_after_are_honoured(receiver):
    receiver.answer = lambda body: (429, {"Retry-After": "7"})
    url = receiver.url.replace("//", "//me:p%40ss@")
    with pytest.raises(DeliveryError) as refusal:
        destination(url).post({})
    assert refusal.value.retry_after == 7
    assert receiver.calls[0].headers["Authorization"] == "Basic bWU6cEBzcw=="


@pytest.mark.parametrize("refusal", [b"HTTP/1.1 413 Too Large\r\n\r\n", b""])
def test_batches_shrink_for_a_receiver_that_hangs_up_before_reading_the_body(refusal):
    def handle(peer):
        with peer.makefile("rb") as stream:
            lines = iter(stream.readline, b"\r\n")
            (size,) = [int(line[15:]) for line in lines if line.startswith(b"Content-Length")]
            small = size < 2_000_000
            peer.sendall(OK if small and stream.read(size) else refusal)

    accepted = []
    with serving(handle) as url:
        post = destination(url).post
        Batches(16).send(
            ["x" * 1_500_000] * 16, lambda batch: accepted.append(post(batch) or batch)
        )
    assert [len(batch) for batch in accepted] == [1] * 16


def test_the_timeout_ends_a_reply_that_drips_in():
    hung_up = threading.Event()

    def drip(peer):
        with suppress(OSError):
            for byte in b"HTTP/1.1 200 OK\r\nPadding: " + b"." * 100 + b"\r\n\r\n":
                peer.sendall(bytes([byte]))
                time.sleep(0.05)
            return
        hung_up.set()

    with serving(drip) as url:
        with pytest.raises(DeliveryError, match=r"timed out after 0\.3 s"):
            destination(url, timeout=0.3).post({})
        assert hung_up.wait(PATIENCE)


def test_the_timeout_ends_a_lookup_that_hangs(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_: released.wait() and [])
    with pytest.raises(DeliveryError, match="timed out"):
        destination("http://localhost:1", timeout=0.1).post({})
    released.set()


def test_https_needs_a_certificate_that_is_trusted(tmp_path, monkeypatch):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")

    def handle(peer):
        with suppress(OSError), context.wrap_socket(peer, server_side=True) as secure:
            while not secure.recv().endswith(b"{}"):
                pass
            secure.sendall(OK)

    with serving(handle) as url:
        secure = destination(url.replace("http", "https"))
        with pytest.raises(DeliveryError, match="certificate"):
            secure.post({})
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
        secure.post({})
    assert secure.last_success
