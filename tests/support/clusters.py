"""Hosts that are nodes of one cluster."""

import shutil
from concurrent.futures import ThreadPoolExecutor

from termhost.files import write_private
from tests.support.hosts import Host, free_port

SECRET = "a secret that the nodes share"


def join(host, database, secret=SECRET, lease_seconds=15):
    """Configure `host`, not yet started, as a node of the cluster on `database`."""
    write_private(host.folder / "cluster.secret", secret.encode())
    cluster = {
        "address": f"127.0.0.1:{free_port()}",
        "secret_file": "cluster.secret",
        "lease_seconds": lease_seconds,
    }
    host.configure(database=database, cluster=cluster)
    return host


def form_cluster(hosts, database, lease_seconds=15):
    """Start `hosts` as one cluster, whose users ada and bob can call any node."""
    first, *others = (join(host, database, lease_seconds=lease_seconds) for host in hosts)
    first.add_user("ada", "bob")
    for host in others:
        shutil.copy(first.key, host.key)
        shutil.copy(first.key.with_suffix(".pub"), host.key.with_suffix(".pub"))
    with ThreadPoolExecutor() as pool:
        return list(pool.map(Host.start, hosts))
