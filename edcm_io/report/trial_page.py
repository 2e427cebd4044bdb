"""The page of `edcm trial`."""

from pathlib import Path

from edcm_io.pictures.trial_maps import removed_maps, scene_maps
from edcm_io.report.render import write_page
from edcm_io.review.trial.result import Trial


def write_trial(trial: Trial, path: Path) -> None:
    scenes = {scene for listed in trial.scenes.values() for scene in listed}
    write_page(
        "trial.html",
        path,
        site=trial.setups[0].site,
        trial=trial,
        maps=removed_maps(trial),
        pictures={scene: scene_maps(trial, scene) for scene in scenes},
    )
