"""CURVE keys, in ZeroMQ's certificate files."""

import os
import re
from pathlib import Path
from typing import NamedTuple

import zmq

from cechd.errors import InputError

PUBLIC_SUFFIX = ".key"
SECRET_SUFFIX = ".key_secret"

_Z85_KEY = r"[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}"
_FIELD = re.compile(rf"^\s*(public|secret)-key\s*=\s*[\"']?({_Z85_KEY})[\"']?\s*$", re.MULTILINE)
_MAX_FILE_BYTES = 65_536


class KeyPair(NamedTuple):
    public: bytes
    secret: bytes

    def __repr__(self) -> str:
        return f"KeyPair(public={self.public!r})"


def generate(stem: Path) -> tuple[Path, Path]:
    """Writes `STEM.key` and `STEM.key_secret`, and returns their paths. Overwrites nothing."""
    public_file, secret_file = Path(f"{stem}{PUBLIC_SUFFIX}"), Path(f"{stem}{SECRET_SUFFIX}")
    for file in (public_file, secret_file):
        if os.path.lexists(file):
            raise InputError(f"{file} exists already; choose another name, or remove it first")
    public, secret = (key.decode() for key in zmq.curve_keypair())
    certificate = f'metadata\ncurve\n    public-key = "{public}"\n'
    try:
        stem.parent.mkdir(parents=True, exist_ok=True)
        # zmq.auth.create_certificates would leave the secret readable by all.
        _create(
            secret_file, 0o600, f'# Keep this secret.\n{certificate}    secret-key = "{secret}"\n'
        )
        _create(public_file, 0o644, f"# A public key, safe to share.\n{certificate}")
    except OSError as error:
        raise InputError(
            f"cannot write {error.filename} ({error.strerror}); choose another folder"
        ) from None
    return public_file, secret_file


def is_inline(key: str) -> bool:
    """Whether the text is a public key itself, and not the name of its file."""
    return (
        re.fullmatch(_Z85_KEY, key) is not None
        and not key.endswith((PUBLIC_SUFFIX, SECRET_SUFFIX))
        and not os.path.lexists(key)
    )


def public_key(key: str | os.PathLike[str]) -> bytes:
    """A public key, from its 40 characters or from its file."""
    if isinstance(key, str) and is_inline(key):
        return _valid(key.encode(), "the key given")
    return _read(Path(key))["public"]


def key_pair(file: str | os.PathLike[str]) -> KeyPair:
    """Both halves of a key, from its secret file."""
    keys = _read(Path(file))
    if "secret" not in keys:
        raise InputError(f"{file} holds only a public key; give the {SECRET_SUFFIX} file")
    if zmq.curve_public(keys["secret"]) != keys["public"]:
        raise InputError(
            f"the two keys in {file} are not a pair; make new ones with `cechd keygen`"
        )
    return KeyPair(keys["public"], keys["secret"])


def use_as_client(socket: "zmq.Socket[bytes]", own: KeyPair, server_key: bytes) -> None:
    """Makes the socket's later connections CURVE clients of the server with this public key."""
    socket.curve_publickey, socket.curve_secretkey = own
    socket.curve_serverkey = server_key


def _create(file: Path, mode: int, text: str) -> None:
    with os.fdopen(os.open(file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "w") as stream:
        stream.write(text)


def _read(file: Path) -> dict[str, bytes]:
    try:
        with file.expanduser().open(encoding="latin-1") as stream:
            found = dict(_FIELD.findall(stream.read(_MAX_FILE_BYTES)))
    except OSError as error:
        raise InputError(
            f"cannot read the key file {file} ({error.strerror}); "
            "check its path and owner, or make one with `cechd keygen`"
        ) from None
    if "public" not in found:
        raise InputError(f"{file} holds no CURVE key; make one with `cechd keygen`")
    return {half: _valid(key.encode(), f"the key in {file}") for half, key in found.items()}


def _valid(key: bytes, origin: str) -> bytes:
    # Some runs of Z85 characters overflow 32 bits, and libzmq's decoder refuses those.
    try:
        zmq.curve_public(key)
    except zmq.ZMQError:
        raise InputError(f"{origin} is not a CURVE key; copy it again") from None
    return key
