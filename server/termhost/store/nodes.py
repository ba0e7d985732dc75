"""The nodes of a cluster, each alive while it renews its lease by the database's clock."""

from typing import NamedTuple

from termhost.config import Endpoint
from termhost.store.database import Database, Sql

FORGET_SECONDS = 30 * 86400


class Node(NamedTuple):
    id: str
    address: Endpoint
    takes_relays: bool
    """False for a server that has the database but no [cluster]."""
    draining: bool
    alive: bool = True


class Nodes:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def renew(self, node: Node, seconds: float) -> None:
        def renew(sql: Sql) -> None:
            # In turn with `Directory.give_up`: once this returns, nothing more is given up.
            with sql.transaction(f"node {node.id}"):
                sql.change(
                    """INSERT INTO nodes (id, host, port, takes_relays, draining, expires)
                    VALUES (?, ?, ?, ?, ?, NOW + ?) ON CONFLICT (id) DO UPDATE SET
                    host = excluded.host, port = excluded.port, expires = excluded.expires,
                    takes_relays = excluded.takes_relays, draining = excluded.draining""",
                    *(node.id, *node.address, node.takes_relays, node.draining, seconds),
                )

        await self._database.run(renew)

    async def all(self) -> dict[str, Node]:
        return {node.id: node for node in await self._select("ORDER BY host, port")}

    async def get(self, node: str) -> Node | None:
        return next(iter(await self._select("WHERE id = ?", node)), None)

    async def forget_long_lost(self) -> None:
        """Clear away the nodes that are not coming back, and their sessions."""

        def forget(sql: Sql) -> None:
            lost = "SELECT id FROM nodes WHERE expires < NOW - ?"
            for table, column in (("sessions", "node"), ("given_up", "node"), ("nodes", "id")):
                sql.change(f"DELETE FROM {table} WHERE {column} IN ({lost})", FORGET_SECONDS)

        await self._database.run(forget)

    async def share_host_key(self, kind: str, sealed: bytes) -> bytes:
        """The cluster's host key of this kind: `sealed`, if no node has offered one before."""
        insert = "INSERT INTO host_keys VALUES (?, ?) ON CONFLICT DO NOTHING"
        await self._database.change(insert, kind, sealed)
        select = "SELECT sealed FROM host_keys WHERE kind = ?"
        return bytes(await self._database.value(select, kind))

    async def _select(self, clause: str, *parameters: object) -> list[Node]:
        select = f"SELECT id, host, port, takes_relays, draining, expires > NOW FROM nodes {clause}"
        return [
            Node(node, Endpoint(host, port), *map(bool, flags))
            for node, host, port, *flags in await self._database.rows(select, *parameters)
        ]
