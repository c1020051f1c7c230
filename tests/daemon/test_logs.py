import json
import subprocess
import sys
from datetime import datetime

PROGRAM = """
import logging, sys, warnings
from cechd.config import Log
from cechd.daemon import logs

logs.configure(Log(format=sys.argv[1]))
log = logging.getLogger("cechd.daemon")
log.debug("too quiet")
logging.getLogger("numba").info("a library's chatter")
log.info("cell %s refused", "a\\nb", extra={"cell": "\\x1b[2J x", "step": 4})
try:
    1 / 0
except ZeroDivisionError:
    log.exception("broke")
"""


def lines(format):
    run = subprocess.run([sys.executable, "-c", PROGRAM, format], capture_output=True, text=True)
    return run.stderr.splitlines()


def test_off_a_terminal_each_record_is_one_line_of_json():
    first, second = map(json.loads, lines("auto"))
    assert datetime.fromisoformat(first.pop("time")).tzinfo
    assert first == {
        "level": "info",
        "logger": "cechd.daemon",
        "message": "cell a\nb refused",
        "cell": "\x1b[2J x",
        "step": 4,
    }
    assert "ZeroDivisionError" in second["traceback"]


def test_text_cannot_forge_a_line_or_steer_the_terminal():
    first, second, *traceback = lines("text")
    assert first.endswith(r'info    cell a\nb refused cell="\u001b[2J x" step=4')
    assert second.endswith("error   broke")
    assert traceback[-1] == "  ZeroDivisionError: division by zero"
