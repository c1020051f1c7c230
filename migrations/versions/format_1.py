"""Format 1: the journal, the alert log, snapshots and the state of the feed."""

import time
import uuid

from alembic import op
from sqlalchemy import Boolean, Column, Integer, LargeBinary, Text

revision = "1"
down_revision = None


def upgrade() -> None:
    op.execute(f"PRAGMA application_id = {int.from_bytes(b'cech')}")
    head = op.create_table(
        "head",
        Column("database", Text, nullable=False),
        Column("created", Integer, nullable=False),
        Column("step", Integer, nullable=False),
        Column("step_time", Integer, nullable=False),
        Column("last_alert", Integer, nullable=False),
        Column("rejected", Integer, nullable=False),
        Column("stale_reason", Text),
        Column("synced_layers", LargeBinary, nullable=False),
    )
    op.create_table(
        "journal",
        Column("step", Integer, primary_key=True),
        Column("time", Integer, nullable=False),
        Column("events", LargeBinary, nullable=False),
    )
    op.create_table(
        "alerts",
        Column("seq", Integer, primary_key=True),
        Column("time", Integer, nullable=False),
        Column("body", LargeBinary, nullable=False),
    )
    op.create_table(
        "snapshots",
        Column("id", Integer, primary_key=True),
        Column("step", Integer, nullable=False),
        Column("time", Integer, nullable=False),
        Column("reason", Text, nullable=False),
        Column("pages", Integer, nullable=False),
        Column("bytes", Integer, nullable=False),
        Column("checksum", Integer, nullable=False),
        Column("header", LargeBinary, nullable=False),
    )
    op.create_table(
        "snapshot_pages",
        Column("snapshot", Integer, primary_key=True),
        Column("page", Integer, primary_key=True),
        Column("kind", Text, nullable=False),
        Column("layer", Text, nullable=False),
        Column("checksum", Integer, nullable=False),
        Column("body", LargeBinary, nullable=False),
    )
    op.create_table(
        "sources",
        Column("name", Text, primary_key=True),
        Column("source", Text, nullable=False),
        Column("heard", Integer, nullable=False),
        Column("silent", Boolean, nullable=False),
        Column("gaps", Integer, nullable=False),
    )
    op.create_table(
        "runs",
        Column("source", Text, primary_key=True),
        Column("heard", Integer, nullable=False),
        Column("seq", Integer, nullable=False),
        Column("forgotten", Integer, nullable=False),
        Column("stored", LargeBinary, nullable=False),
    )
    op.create_table(
        "rejections",
        Column("number", Integer, primary_key=True),
        Column("time", Integer, nullable=False),
        Column("endpoint", Text, nullable=False),
        Column("reason", Text, nullable=False),
        Column("excerpt", Text, nullable=False),
    )
    op.create_table(
        "cursors",
        Column("name", Text, primary_key=True),
        Column("seq", Integer, nullable=False),
    )
    op.create_table("probe", Column("filler", LargeBinary, nullable=False))

    now = time.time_ns() // 1000
    op.execute(head.insert().values((uuid.uuid4().hex, now, 0, now, 0, 0, None, b"[]")))
