"""The compose file's own commands and variables, to be run as plain processes on loopback."""

import os
import re
import shlex
from pathlib import Path

import yaml

from tests.servers import program

INFRA = Path(__file__).parents[1] / "infra"
SERVICES = yaml.safe_load((INFRA / "compose.yaml").read_text())["services"]
SECRETS = {
    "POSTGRES_PASSWORD": "dummy-database",
    "PREFECT_PASSWORD": "dummy-prefect",
    "S3_ACCESS_KEY": "dummy-key",
    "S3_SECRET_KEY": "dummy-secret",
}


def command_of(service, swaps):
    command = SERVICES[service]["command"]
    name, *rest = shlex.split(command) if isinstance(command, str) else command
    return [program(name), *(_local(part, swaps) for part in rest)]


def environment_of(service, swaps):
    given = SERVICES[service].get("environment", {})
    return os.environ | {name: _local(value, swaps) for name, value in given.items()}


def _local(text, swaps):
    """`swaps` maps the containers' addresses and paths to those of the test."""
    text = re.sub(r"\$\{(\w+):\?[^}]*\}", lambda found: SECRETS[found[1]], text)
    swaps = {"0.0.0.0": "127.0.0.1"} | swaps
    return re.sub("|".join(map(re.escape, swaps)), lambda found: str(swaps[found[0]]), text)
