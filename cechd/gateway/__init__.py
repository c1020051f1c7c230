"""`cechd gateway`: turns VES events and 3GPP notifications into the daemon's events.

    http/ ──> messages/ ──> worker ──> relay ──> translation ──> outbox ──> daemon
              (reports)     (batches)            catalogue: which cells a report is about
                                                 causes, powers: what follows for each cell

The listener runs on the event loop. One other thread runs the relay, and it alone uses the
database and the daemon. A request is answered after the relay has stored and sent its batch.
"""
