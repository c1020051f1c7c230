import json
import stat

import pytest
import zmq.auth

from cechd.errors import InputError
from cechd.transport import keys
from tests.support.ops import cechd


def test_keygen_writes_certificates_that_pyzmq_reads_and_keeps_the_secret_private(tmp_path):
    result = cechd("keygen", tmp_path / "keys/noc.v2", "--json")
    printed = json.loads(result.stdout)
    public, secret = zmq.auth.load_certificate(tmp_path / "keys/noc.v2.key_secret")

    assert printed["public_key"].encode() == public == zmq.curve_public(secret)
    assert zmq.auth.load_certificate(printed["public_file"]) == (public, None)
    assert stat.S_IMODE((tmp_path / "keys/noc.v2.key_secret").stat().st_mode) == 0o600
    assert secret.decode() not in result.stdout + repr(keys.key_pair(printed["secret_file"]))


def test_keygen_overwrites_nothing(tmp_path):
    _, secret_file = keys.generate(tmp_path / "noc")
    before = secret_file.read_text()
    result = cechd("keygen", tmp_path / "noc")
    assert (result.returncode, secret_file.read_text()) == (2, before)
    assert "exists already" in result.stderr


def test_pyzmqs_certificates_are_read(tmp_path):
    public_file, secret_file = zmq.auth.create_certificates(tmp_path, "theirs")
    assert keys.key_pair(secret_file) == zmq.auth.load_certificate(secret_file)
    assert keys.public_key(public_file) == keys.key_pair(secret_file).public


def test_halves_of_different_keys_are_refused(tmp_path):
    (ours, secret_file), (theirs, _) = (keys.generate(tmp_path / name) for name in "ab")
    mixed = secret_file.read_bytes().replace(keys.public_key(ours), keys.public_key(theirs))
    secret_file.write_bytes(mixed)
    with pytest.raises(InputError, match="not a pair"):
        keys.key_pair(secret_file)
