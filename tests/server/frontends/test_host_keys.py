"""A cluster's host keys, as they pass through the database from one node to the next."""

import pytest

from termhost.cli.shared import with_database
from termhost.cluster.secret import ClusterSecret
from termhost.config.file import load_config
from termhost.errors import TermhostError
from termhost.frontends.ssh.host_keys import load_host_keys, share_host_keys
from termhost.store.nodes import Nodes
from termhost.store.state_dir import StateDir


def test_the_first_nodes_keys_are_adopted_and_outlast_a_change_of_secret(make_host, tmp_path):
    hosts = make_host(), make_host()
    first, second = (StateDir(host.state) for host in hosts)
    config = load_config(hosts[0].config_file)

    def share(state, secret):
        (tmp_path / "secret").write_text(secret * 8)
        keys = ClusterSecret(tmp_path / "secret")
        with_database(config, lambda database: share_host_keys(state, Nodes(database), keys))
        return [key.public_data for key in load_host_keys(state)]

    clusters = share(first, "old")
    load_host_keys(second)
    former = second.host_key("ed25519").read_bytes()
    assert share(second, "old") == clusters
    assert second.host_key("ed25519").with_suffix(".own").read_bytes() == former
    stored = with_database(config, lambda database: database.rows("SELECT sealed FROM host_keys"))
    assert [b"PRIVATE KEY" in sealed for (sealed,) in stored] == [False, False]

    with pytest.raises(TermhostError, match="not the secret that the other nodes use"):
        share(second, "new")
    with_database(config, lambda database: database.change("DELETE FROM host_keys"))
    assert share(second, "new") == share(first, "new") == clusters
