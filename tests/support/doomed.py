"""`python doomed.py TEXT COUNT ARGUMENTS...` is `cechd ARGUMENTS...`, set to crash.

The process sends itself SIGKILL just after the COUNTth SQL statement that holds TEXT, while that
statement's transaction is still open. Commits of outages that come before the first step are not
counted, so that the daemon can be checked first.
"""

import os
import signal
import sys

from sqlalchemy import Engine, event

from cechd.cli.app import main

if __name__ == "__main__":
    text, left = sys.argv.pop(1), int(sys.argv.pop(1))
    armed = text not in ("UPDATE head", "INTO outages")

    @event.listens_for(Engine, "after_cursor_execute")
    def count_down(connection, cursor, statement, *_):
        global left, armed
        armed |= "INTO journal" in statement
        left -= armed and text in statement
        if left == 0:
            os.kill(os.getpid(), signal.SIGKILL)

    main()
