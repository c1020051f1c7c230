"""The tables of the present format, for writing queries. `migrations/` makes and changes them."""

from sqlalchemy import TableClause, column, table

FORMAT = 2
"""The newest Alembic revision. Revisions are whole numbers, so a later one is known as later."""

APPLICATION_ID = int.from_bytes(b"cech")


def _table(name: str, columns: str) -> TableClause:
    return table(name, *map(column, columns.split()))


head = _table(
    "head",
    "database created step step_time last_alert rejected stale_reason synced_layers "
    "last_outage first_missed last_missed",
)
journal = _table("journal", "step time events")
alerts = _table("alerts", "seq time body")
snapshots = _table("snapshots", "id step time reason pages bytes checksum header")
snapshot_pages = _table("snapshot_pages", "snapshot page kind layer checksum body")
sources = _table("sources", "name source heard silent gaps interval")
runs = _table("runs", "source heard seq forgotten stored")
rejections = _table("rejections", "number time endpoint reason excerpt")
cursors = _table("cursors", "name seq")
point_sets = _table("point_sets", "id pages unused_from")
point_pages = _table("point_pages", "id page checksum body")
outages = _table("outages", "id service closed absorbed_by body")
probe = _table("probe", "filler")
