"""Unpacking: every kind, odd names, damage and the limits."""

import gzip
import io
import random
import tarfile
import tempfile
import tracemalloc

import pytest

from edcm_io.archive import bundles, containers
from edcm_io.archive.bundles import bundle_of, is_bundle, member_entry
from edcm_io.errors import StorageError
from edcm_io.folders import Entry
from tests.bundle_files import KINDS, packed
from tests.odim_files import write_odim

MEMBERS = [(f"{n}.h5", random.Random(n).randbytes(50_000)) for n in range(4)]


def unpack(content, **options):
    return bundles.unpack(io.BytesIO(content), len(content), **options)


def contents(bundle):
    return [
        (name, member.content.read() if member.content else member.cause)
        for name, member in bundle.members.items()
    ]


def flipped(content, at):
    return content[:at] + bytes([content[at] ^ 0xFF]) + content[at + 1 :]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_known_by_its_content(tmp_path, kind):
    (tmp_path / "day.h5").write_bytes(packed(kind, MEMBERS))
    assert is_bundle(tmp_path / "day.h5")
    bundle = unpack(packed(kind, MEMBERS))
    assert (contents(bundle), bundle.fault) == (MEMBERS, None)
    assert contents(unpack(packed(kind, MEMBERS), enough_bytes=60_000)) == MEMBERS[:2]


def test_a_volume_is_no_bundle_even_if_compressed_or_a_datamet_tar(tmp_path):
    volume = write_odim(tmp_path / "v.tar").read_bytes()
    datamet = packed("tar.gz", [("./UZ/1/generic.txt", b"x"), ("./navigation.txt", b"y")])
    for content in (volume, gzip.compress(volume), datamet, b"", b"\x1f\x8b", bytes(4096)):
        (tmp_path / "file").write_bytes(content)
        assert not is_bundle(tmp_path / "file")


@pytest.mark.parametrize("kind", ["tar", "zip"])
@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_names_are_text_and_never_paths(tmp_path, monkeypatch, kind):
    (scratch := tmp_path / "a/b").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.chdir(scratch)
    names = ["../up", f"{tmp_path}/abs", "./x//Røst [1]*", "v", "v", "__MACOSX/v", "._v", "v.part"]
    bundle = unpack(packed(kind, [(name, bytes([n])) for n, name in enumerate(names)]))
    assert contents(bundle) == [
        ("__/up", b"\0"),
        (f"{tmp_path}/abs"[1:], b"\1"),
        ("x/Røst [1]*", b"\2"),
        ("v (earlier 1)", b"\3"),
        ("v", b"\4"),
    ]
    assert sorted(tmp_path.rglob("*")) == [tmp_path / "a", scratch]


def test_a_link_is_named_and_not_followed():
    link = tarfile.TarInfo("latest\udcf8.h5")
    link.type, link.linkname = tarfile.SYMTYPE, "0.h5"
    found = contents(unpack(link.tobuf(tarfile.GNU_FORMAT) + packed("tar", MEMBERS)))
    assert found == [("latest\\xf8.h5", "it is a link or a device, not a file"), *MEMBERS]


def test_bundles_within_bundles_are_folders_to_a_stated_depth():
    hour = packed("zip", MEMBERS[:1])
    deep = packed("tar", [("b", packed("tar", [("c", hour)]))])
    day = packed("tar.gz", [("00.zip", hour), ("01.zip", hour[:-30]), ("a", deep)])
    found = dict(contents(unpack(day)))
    assert found.pop("00.zip/0.h5") == MEMBERS[0][1]
    assert "truncated" in found.pop("01.zip")
    assert found == {"a/b/c": "it is nested over 3 bundles deep"}


@pytest.mark.parametrize("kind", ["tar", "tar.gz"])
def test_a_truncated_tar_gives_the_members_before_the_cut(kind):
    bundle = unpack(packed(kind, MEMBERS)[:130_000])
    assert contents(bundle) == [*MEMBERS[:2], ("2.h5", "it is truncated")]
    assert "truncated" in bundle.fault


def test_a_tar_never_ends_early_in_silence():
    whole, third_header = packed("tar", MEMBERS), 2 * (512 + 50_176)
    for content in (whole[:third_header], flipped(whole, third_header + 3)):
        bundle = unpack(content)
        assert contents(bundle) == MEMBERS[:2]
        assert "only as far as its member 2" in bundle.fault
    assert contents(unpack(gzip.compress(whole) + b"trailing text")) == MEMBERS
    assert "several tars were joined" in unpack(whole + whole).fault


def test_a_wrong_checksum_costs_a_zip_one_member_and_a_tar_gz_all():
    bundle = unpack(flipped(packed("zip", MEMBERS), 70_000))
    assert contents(bundle) == [MEMBERS[0], ("1.h5", "it is damaged"), *MEMBERS[2:]]
    bundle = unpack(flipped(packed("tar.gz", MEMBERS), 70_000))
    assert (bundle.members, bundle.fault) == ({}, "no member of this bundle is used: it is damaged")


@pytest.mark.parametrize("kind", [kind for kind in KINDS if "zip" in kind])
def test_every_zip_member_is_checked_against_its_crc(kind):
    content = packed(kind, MEMBERS[:2])
    wrong_crc = flipped(content, content.index(b"PK\1\2") + 16)
    assert contents(unpack(wrong_crc)) == [("0.h5", "it is damaged"), MEMBERS[1]]


@pytest.mark.parametrize("kind", KINDS)
def test_damage_anywhere_gives_a_cause_and_no_exception(kind):
    small = [(name, content[:300]) for name, content in MEMBERS]
    whole, chance = packed(kind, small), random.Random(1)
    for _ in range(150):
        at = chance.randrange(min(len(whole), 4096))
        bundle = unpack(chance.choice([flipped(whole, at), whole[:at]]))
        assert bundle.fault or len(bundle.members) == len(small)


@pytest.mark.parametrize("kind", ["tar.gz", "zip"])
@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [("MAX_MEMBERS", 3, "limit of 3 members"), ("MAX_INFLATED_BYTES", 150_000, "inflates beyond")],
)
def test_a_bundle_beyond_a_limit_is_refused_whole(monkeypatch, kind, limit, value, cause):
    monkeypatch.setattr(bundles, limit, value)
    bundle = unpack(packed(kind, MEMBERS))
    assert not bundle.members
    assert cause in bundle.fault


@pytest.mark.parametrize(
    ("kind", "cause"), [(tarfile.REGTYPE, "of 4 GiB"), (tarfile.GNUTYPE_LONGNAME, "of 32 MiB")]
)
def test_a_header_that_claims_too_much_is_refused_before_it_is_inflated(kind, cause):
    header = tarfile.TarInfo("huge")
    header.size, header.type = 5 << 30, kind
    assert cause in unpack(gzip.compress(header.tobuf(tarfile.GNU_FORMAT))).fault


def test_the_limit_on_a_tar_s_names_holds_for_one_member_however_they_are_read(monkeypatch):
    """From Python 3.14 on, `tarfile` reads a long name in pieces."""
    monkeypatch.setattr(containers, "_LONGEST_READ_BYTES", 60_000)
    header = tarfile.TarInfo("name")
    header.size, header.type = 20_480, tarfile.GNUTYPE_LONGNAME
    long_name = header.tobuf(tarfile.GNU_FORMAT) + b"a" * header.size
    assert "over the limit" in unpack(3 * long_name + packed("tar", MEMBERS)).fault
    assert contents(unpack(packed("tar", MEMBERS))) == MEMBERS


@pytest.mark.parametrize("kind", ["tar.gz", "zip", "zip.bz2"])
def test_memory_does_not_grow_with_a_member(kind):
    content = packed(kind, [("big", b"a" * (32 << 20))])
    tracemalloc.start()
    unpacked = unpack(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert unpacked.size == 32 << 20
    assert peak < 10 << 20


def test_a_kind_that_is_not_read_is_named():
    assert "7z is not read" in unpack(b"7z\xbc\xaf\x27\x1c" + bytes(600)).fault


def test_no_room_to_unpack_blames_the_disk_and_not_the_bundle(tmp_path, monkeypatch):
    monkeypatch.setattr("edcm_io.archive.scratch._newest", None)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with pytest.raises(StorageError, match="TMPDIR"):
        unpack(packed("tar", MEMBERS))


def test_a_member_s_name_and_token_lead_back_to_its_bundle():
    bundle = Entry("2016/day.tar.gz", "12:34", 0)
    member = member_entry(bundle, "00.zip/a.h5")
    assert member.name == "2016/day.tar.gz/00.zip/a.h5"
    assert bundle_of(member.name, member.token) == bundle
    assert bundle_of(bundle.name, bundle.token) is None
