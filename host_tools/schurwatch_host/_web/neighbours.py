"""The events of a node just before and just after one of them. `Site` pages backwards only."""

from contextlib import closing
from pathlib import Path

from .._site.database import connect
from .._site.payloads import Json

_NEAREST = (
    "SELECT other.id FROM nodes JOIN events this ON this.node = nodes.key JOIN events other "
    "ON other.node = nodes.key AND other.at_us {0}= this.at_us "
    "AND (other.at_us, other.key) {0} (this.at_us, this.key) "
    "WHERE name = :node AND this.id = :id ORDER BY other.at_us {1}, other.key {1} LIMIT 1"
)


def neighbours(folder: Path, event: Json) -> list[str | None]:
    with closing(connect(folder)) as db:
        rows = [db.execute(_NEAREST.format(*way), event).fetchone() for way in (("<", "DESC"), (">", "ASC"))]
    return [row and row["id"] for row in rows]
