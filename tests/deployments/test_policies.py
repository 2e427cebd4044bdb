"""The policies in `infra/s3`, each enforced by a proxy in front of a real server."""

import json
from contextlib import ExitStack
from fnmatch import fnmatchcase

import pytest

from edcm_io.folders import open_folder
from edcm_io.folders.base import AccessRefused
from edcm_io.site import load_site
from tests import archives as a
from tests.compose import INFRA
from tests.s3_proxy import proxy_to

ACTIONS = {"LIST": "ListBucket", "GET": "GetObject", "PUT": "PutObject", "DELETE": "DeleteObject"}


def enforcing(role):
    rules = json.loads((INFRA / f"s3/{role}-policy.json").read_text())["Statement"]

    def fault(request):
        action = f"s3:{ACTIONS.get(request.method)}"
        resource = f"arn:aws:s3:::edcm-{role}" + f"/{request.key}" * (request.method != "LIST")
        allowed = any(action in r["Action"] and fnmatchcase(resource, r["Resource"]) for r in rules)
        return None if allowed else (403, "AccessDenied")

    return fault


@pytest.fixture
def site(tmp_path, s3):
    a.add_volume(tmp_path / "archive", a.JUNE)
    tables = {}
    with ExitStack() as stack:
        for table, role in {"source": "archive", "store": "store", "export": "export"}.items():
            proxy, bucket = stack.enter_context(proxy_to(s3.endpoint)), s3.bucket()
            proxy.fault = enforcing(role)
            s3.upload(tmp_path / role, bucket, "stevns")
            place = {"url": f"s3://{bucket}/stevns", "endpoint_url": proxy.endpoint}
            tables[f"{table}_table"] = place
        yield a.write_site(tmp_path / "site.toml", **tables)


def test_the_policies_allow_a_backfill_and_an_export_but_no_loss_of_a_source(site, prefect):
    a.backfilled(site)
    a.edcm("export", site)
    a.edcm("verify", site)
    exported = open_folder(load_site(site).export)
    assert exported.get(a.exported_name(a.JUNE))
    exported.delete(a.exported_name(a.JUNE))
    with pytest.raises(AccessRefused):
        open_folder(load_site(site).source).delete(a.dmi_name(a.JUNE))
