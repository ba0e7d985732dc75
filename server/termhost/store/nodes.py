"""The nodes of a cluster, each alive while it renews its lease by the database's clock."""

from typing import NamedTuple

from termhost.config import Endpoint
from termhost.store.database import Database


class Node(NamedTuple):
    id: str
    address: Endpoint
    draining: bool
    alive: bool


class Nodes:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def renew(self, node: str, address: Endpoint, draining: bool, seconds: float) -> None:
        await self._database.change(
            """INSERT INTO nodes VALUES (?, ?, ?, ?, NOW + ?) ON CONFLICT (id) DO UPDATE SET
            host = excluded.host, port = excluded.port,
            draining = excluded.draining, expires = excluded.expires""",
            node,
            *address,
            draining,
            seconds,
        )

    async def all(self) -> dict[str, Node]:
        select = "SELECT id, host, port, draining, expires > NOW FROM nodes ORDER BY host, port"
        return {
            node: Node(node, Endpoint(host, port), bool(draining), bool(alive))
            for node, host, port, draining, alive in await self._database.rows(select)
        }

    async def share_host_key(self, kind: str, sealed: bytes) -> bytes:
        """The cluster's host key of this kind: `sealed`, if no node has offered one before."""
        insert = "INSERT INTO host_keys VALUES (?, ?) ON CONFLICT DO NOTHING"
        await self._database.change(insert, kind, sealed)
        select = "SELECT sealed FROM host_keys WHERE kind = ?"
        return bytes(await self._database.value(select, kind))
