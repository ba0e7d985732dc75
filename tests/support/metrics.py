"""Reading a host's metrics port."""

import contextlib
import http.client

from prometheus_client.parser import text_string_to_metric_families

from tests.support.hosts import free_port
from tests.support.waiting import PATIENCE


def metrics_table():
    return {"address": f"127.0.0.1:{free_port()}"}


def get(host, path):
    link = http.client.HTTPConnection(host.config["metrics"]["address"], timeout=PATIENCE)
    with contextlib.closing(link):
        link.request("GET", path)
        response = link.getresponse()
        return response.status, response.read().decode()


def samples(host, worker=0):
    """A worker's values, by the name of the event or else of the metric."""
    return {
        sample.labels.get("event", sample.name): sample.value
        for family in text_string_to_metric_families(get(host, "/metrics")[1])
        for sample in family.samples
        if sample.labels["worker"] == str(worker)
    }
