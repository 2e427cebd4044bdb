"""What can be checked without a container engine or a running systemd."""

import os
import shutil
import subprocess
import sys

import pytest
import yaml

from tests.compose import INFRA, SECRETS, SERVICES


def need(tool):
    return shutil.which(tool) or pytest.skip(f"{tool} is not on PATH")


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, **options)


def test_compose_starts_only_with_passwords_and_publishes_only_on_loopback(tmp_path):
    infra = shutil.copytree(INFRA, tmp_path / "infra", ignore=shutil.ignore_patterns(".env"))
    config = need("docker-compose"), "--profile", "dask", "config"
    options = {"cwd": infra, "env": {"PATH": os.environ["PATH"]}}
    assert "run make-env.sh" in run(*config, **options).stderr

    run("sh", infra / "make-env.sh", check=True)
    made = (infra / ".env").read_text()
    secrets = dict(line.split("=") for line in made.splitlines())
    assert secrets.keys() == SECRETS.keys() and len(set(secrets.values())) == len(SECRETS)
    assert (infra / ".env").stat().st_mode & 0o077 == 0
    assert run("sh", infra / "make-env.sh").returncode == 1
    assert (infra / ".env").read_text() == made

    services = yaml.safe_load(run(*config, check=True, **options).stdout)["services"]
    ports = [port for service in services.values() for port in service.get("ports", ())]
    assert len(ports) == 2 and all("127.0.0.1" in str(port) for port in ports)


def test_no_two_services_build_one_tag():
    tags = [service.get("image", name) for name, service in SERVICES.items() if "build" in service]
    assert len(set(tags)) == len(tags) > 1


@pytest.mark.parametrize("unit", ["edcm.service", "edcm-worker.service"])
def test_systemd_accepts_the_unit(tmp_path, unit):
    text = (INFRA / "systemd" / unit).read_text()
    (tmp_path / unit).write_text(text.replace("/opt/edcm", sys.prefix))
    verified = run(need("systemd-analyze"), "verify", tmp_path / unit)
    assert verified.returncode == 0 and unit not in verified.stderr, verified.stderr


def test_the_script_passes_shellcheck():
    checked = run(need("shellcheck"), INFRA / "make-env.sh")
    assert checked.returncode == 0, checked.stdout
