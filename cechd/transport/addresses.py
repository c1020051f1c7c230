"""Host names turned into addresses before ZeroMQ sees them.

libzmq looks names up on the one thread that serves all its sockets, so a lookup that hangs would
freeze them all. It also tries only the first address, and only in one family.
"""

import socket
import threading
from concurrent.futures import Future

from cechd.transport import endpoints


def look_up(endpoint: str) -> Future[list[str]]:
    """The endpoints that this one stands for, with addresses in place of a name, IPv4 first.

    Returns at once. The future fails with `OSError` if the name is not known.
    """
    found: Future[list[str]] = Future()
    if name := endpoints.host_name(endpoint):
        port = endpoint.rpartition(":")[2]
        # Not a pool, whose threads would be waited for when the process ends.
        threading.Thread(target=_ask, args=(name, port, found), name="dns", daemon=True).start()
    else:
        found.set_result([endpoint])
    return found


def _ask(name: str, port: str, found: Future[list[str]]) -> None:
    try:
        answers = socket.getaddrinfo(name, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        found.set_exception(OSError(getattr(error, "strerror", None) or str(error)))
        return
    hosts = sorted({str(answer[4][0]) for answer in answers}, key=lambda host: (":" in host, host))
    found.set_result([f"tcp://{f'[{host}]' if ':' in host else host}:{port}" for host in hosts])
