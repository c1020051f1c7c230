"""Format 2: sectors, services with their people and places, and outages.

Steps and snapshots of format 1 are valid as they stand, so none is rewritten.
"""

from alembic import op
from sqlalchemy import Column, Float, Integer, LargeBinary, Text

revision = "2"
down_revision = "1"


def upgrade() -> None:
    op.add_column("head", Column("last_outage", Integer, nullable=False, server_default="0"))
    op.add_column("head", Column("first_missed", Integer, nullable=False, server_default="0"))
    op.add_column("head", Column("last_missed", Integer, nullable=False, server_default="0"))
    op.add_column("sources", Column("interval", Float))
    op.create_table(
        "point_sets",
        Column("id", Text, primary_key=True),
        Column("pages", Integer, nullable=False),
        Column("unused_from", Integer),
    )
    op.create_table(
        "point_pages",
        Column("id", Text, primary_key=True),
        Column("page", Integer, primary_key=True),
        Column("checksum", Integer, nullable=False),
        Column("body", LargeBinary, nullable=False),
    )
    op.create_table(
        "outages",
        Column("id", Integer, primary_key=True),
        Column("service", Text, nullable=False),
        Column("closed", Integer, index=True),
        Column("absorbed_by", Integer),
        Column("body", LargeBinary, nullable=False),
    )
