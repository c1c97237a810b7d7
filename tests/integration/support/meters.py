"""The shipped meters, and the configs in their manual."""

import re

from harness import PROJECT

METERS = ["sdm630", "sdm230", "em24", "dtsu666-h", "wattnode", "sunspec-213"]
PAGE_CONFIGS = re.findall(r"```conf\n(.*?)```", (PROJECT / "docs/meters.md").read_text(), re.S)


def with_shipped_maps(config, broker=None):
    """The config with this tree's maps, the test's broker, and inputs that outlast a slow test."""
    config = config.replace('@include "meters/', f'@include "{PROJECT}/conf/meters/')
    if broker:
        config = config.replace('mqtt = { host = "localhost"; };', broker.config())
    return config.replace("max_age = 10;", "max_age = 1000;")
