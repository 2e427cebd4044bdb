"""What xradar, Py-ART and wradlib get from cleaned files, beside what they get from the sources.

python -m benchmarks.readers FOLDER... [--only readers|find_clutter]

Each volume that edcm cleans is compared, split ones joined. For ODIM, `find_clutter` on xradar's
tree of the source is compared with `edcm clean` too. Every line but "same" is printed, and then
all are counted.
"""

import argparse
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.readers_view import READERS, differences, differences_converted, flags_in, tree_of
from edcm_core.geometry import Position
from edcm_io import find_clutter
from edcm_io.cleaned.one_volume import Request, clean_volume
from edcm_io.errors import EdcmError
from edcm_io.volumes.assembly import Description, assemble, describe
from edcm_io.volumes.identity import same_place
from edcm_io.volumes.readers import content, odim_content, read_part
from edcm_io.workers.pool import shared_pool

SAME = "same"
# For the files that give no position.
ANY_SITE = """name = "any"
radar = {latitude = 55, longitude = 12}
source = {url = "archive"}
store = {url = "store"}
"""


def compare(sources: Sequence[Path], cleaned: Path) -> dict[str, str]:
    """A verdict for each reader."""
    is_odim = all(odim_content(str(path), path) is not None for path in sources)
    verdicts = {}
    for name, read in READERS.items():
        seen, failures = [], []
        for paths in (sources, [cleaned]):
            try:
                seen.append([field for path in paths for field in read(path)])
                failures.append("")
            except Exception as error:
                failures.append(f"{type(error).__name__}: {error}"[:70].partition("\n")[0])
        if all(failures):
            verdicts[name] = f"fails on both: {failures[1]}"
        elif failures[0]:
            verdicts[name] = "reads only the cleaned file"
        elif failures[1]:
            verdicts[name] = f"FAILS ON THE CLEANED FILE: {failures[1]}"
        else:
            found = (differences if is_odim else differences_converted)(*seen, cleaned)
            verdicts[name] = f"DIFFERS: {'; '.join(sorted(set(found)))}" if found else SAME
    return verdicts


def compare_in_memory(source: Path, cleaned: Path) -> str:
    try:
        tree, written = tree_of(source), tree_of(cleaned)
    except Exception:
        return "xradar cannot open it"
    expected = {}
    for number in flags_in(cleaned):
        # In xradar's order of rays. The flag is the first of edcm's three fields.
        sweep = next(one for one in written.children.values() if one.sweep_number == number - 1)
        last = max(int(name[7:]) for name in sweep.data_vars if name.startswith("quality"))
        expected[sweep.name] = sweep[f"quality{last - 2}"].values
    flagged = find_clutter(tree)
    found = {key: node["clutter"].values for key, node in flagged.items() if "clutter" in node}
    if found.keys() != expected.keys():
        return f"DIFFERS: it judges {sorted(found)}, not {sorted(expected)}"
    differing = sum(int(np.count_nonzero(found[key] != expected[key])) for key in found)
    return f"DIFFERS: {differing} flags" if differing else SAME if found else "same: not judged"


def volumes_in(folder: Path) -> Iterator[list[Path]]:
    """Each file alone, and then the volumes that several make."""
    radars: dict[Position | None, list[Description]] = {}
    for path in sorted(path for path in folder.iterdir() if path.is_file()):
        try:
            part = read_part(str(path), path)
        except EdcmError:
            continue
        place = next((one for one in radars if same_place(one, part.position)), part.position)
        radars.setdefault(place, []).append(describe(part))
        yield [path]
    for files in radars.values():
        yield from ([*map(Path, one.files)] for one in assemble(files, 4) if len(one.files) > 1)


def unwrapped(path: Path, scratch: Path) -> Path:
    """The other readers do not all look inside gzip."""
    plain = content.unwrapped(path.read_bytes())[1]
    if len(plain) == path.stat().st_size:
        return path
    (scratch / path.stem).write_bytes(plain)
    return scratch / path.stem


def verdicts_on(paths: list[Path], scratch: Path, only: str | None) -> dict[str, str]:
    cleaned = scratch / "cleaned.h5"
    site = None if read_part("", paths[0]).position else scratch / "site.toml"
    if site:
        site.write_text(ANY_SITE)
    try:
        clean_volume(Request(paths, cleaned, everywhere=True, site=site), shared_pool(1))
    except EdcmError as error:
        return {"edcm": f"refuses: {str(error).rpartition(paths[0].name + ': ')[2][:45]}"}
    sources = [unwrapped(path, scratch) for path in paths]
    verdicts = compare(sources, cleaned) if only != "find_clutter" else {}
    alone = len(paths) == 1 and odim_content("", sources[0]) is not None
    if only != "readers" and alone and not site:
        verdicts["find_clutter"] = compare_in_memory(sources[0], cleaned)
    return verdicts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--only", choices=["readers", "find_clutter"])
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    counts: Counter[tuple[str, str]] = Counter()
    folders = sorted({f.parent for top in options.folders for f in top.rglob("*") if f.is_file()})
    for paths in (volume for folder in folders for volume in volumes_in(folder)):
        with tempfile.TemporaryDirectory() as scratch:
            verdicts = verdicts_on(paths, Path(scratch), options.only)
        for reader, verdict in verdicts.items():
            counts[reader, verdict.partition(":")[0]] += 1
            if not verdict.startswith(SAME):
                joined = f" and {len(paths) - 1} more" * (len(paths) > 1)
                print(
                    f"{paths[0].parent.name}/{paths[0].name}{joined}: {reader} {verdict}",
                    flush=True,
                )
    for (reader, verdict), count in sorted(counts.items()):
        print(f"{count:5}  {reader}: {verdict}")


if __name__ == "__main__":
    main()
