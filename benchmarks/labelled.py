"""Score `edcm clean --everywhere` in gates, on the model-labelled sectors of `labels.csv`.

python -m benchmarks.labelled
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from benchmarks.cases import Labelled, labelled_volumes, read_rows
from benchmarks.sectors import Sample, parser_with_radar_folder, print_table
from edcm_core.arrays import Doubles, Flags
from edcm_core.decision import decide_everywhere
from edcm_core.flags import Clutter
from edcm_core.settings import InertiaSettings, Settings

METHODS = {
    "guarded": Settings(),
    "report": Settings(method="report"),
    "report, 3 sweeps": Settings(method="report", inertia=InertiaSettings(sweeps=3)),
}


def load(radar: Path) -> dict[str, Labelled]:
    return labelled_volumes(radar, read_rows(radar / "labels.csv"))


def everywhere(sample: Sample, settings: Settings) -> Flags:
    return np.equal(decide_everywhere(sample.judge(settings), settings).clutter, Clutter.REMOVED)


def score(files: Iterable[Labelled], settings: Settings) -> Doubles:
    """[file, (clutter, rain)]: the share removed, and NaN where the file has no such sector."""
    shares = []
    for file in files:
        removed = everywhere(file.sample, settings)
        shares.append([removed[g].mean() if g.any() else np.nan for g in (file.clutter, file.rain)])
    return np.array(shares)


def main() -> None:
    files = load(parser_with_radar_folder(__doc__).parse_args().radar)
    table = np.stack([score(files.values(), settings) for settings in METHODS.values()], axis=1)
    rows = {Path(name).name: row for name, row in zip(files, table, strict=True)}
    title = "Per cent of clutter gates / of rain gates removed, with no mask, season or scene rule"
    print_table(title, METHODS, rows | {"mean": np.nanmean(table, axis=0)})


if __name__ == "__main__":
    main()
