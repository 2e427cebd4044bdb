"""What a run leaves in Prefect's UI, and how it ends."""

import base64
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact

from edcm_io.backfill.run_summary import RunSummary
from edcm_io.errors import EdcmError
from edcm_io.review.derive import Review
from edcm_io.review.trial.result import Trial

_LISTED = 200
_DPI = 100


class RunFailed(EdcmError):
    """Raised once all the work that could be done is done."""

    def __init__(self, message: str, summary: RunSummary | None = None) -> None:
        super().__init__(message)
        self.account = summary


def conclude(summary: RunSummary, kind: str, failure: str | None = None) -> RunSummary:
    """Publish the summary, and then fail the run if anything in it failed."""
    lines = summary.lines() + [f"Failed: {failure}."] * bool(failure)
    parts = [_bullets(lines)]
    if done := [day for day in summary.days if day.day in summary.done]:
        from edcm_io.pictures.charts import daily_removals

        volumes = [day.volumes for day in done]
        removed = [day.water.removed_m3 if day.water else 0 for day in done]
        chart = daily_removals([day.day for day in done], volumes, removed, title=summary.site)
        parts.append(_image("Volumes and removed rainfall by day", chart))
    for heading, causes in summary.lists().items():
        parts += [f"### {heading}: {len(causes)}", _verbatim(causes, kind)]
    _publish(summary.site, kind, parts, lines)
    if summary.failed:
        name, cause = next(iter(summary.failed.items()))
        more = f" and {len(summary.failed) - 1} more" if len(summary.failed) > 1 else ""
        failure = "; ".join(filter(None, [f"failed on {name}{more}: {cause}", failure]))
    if failure:
        raise RunFailed(failure, summary)
    return summary


def publish_review(site: str, review: Review | None, trial: Trial | str, closing: str) -> None:
    """No `review` is a candidate of no mask. A `trial` that could not be made is the reason why."""
    from edcm_io.pictures.maps import mask_difference

    lines = [*(review.lines() if review else ["The candidate is no mask at all."]), closing]
    parts = [_bullets(lines)]
    if review:
        picture = mask_difference(review.mask, review.other)
        parts.append(_image("The candidate and the active mask", picture))
    found = [trial] if isinstance(trial, str) else trial.lines()
    parts += ["### What it would do", _bullets(found)]
    if not isinstance(trial, str):
        parts += _trial_pictures(trial)
    _publish(site, "mask", parts, lines + found)


def publish_trial(site: str, trial: Trial) -> None:
    lines = trial.lines()
    _publish(site, "trial", [_bullets(lines), *_trial_pictures(trial)], lines)


def _trial_pictures(trial: Trial) -> Iterator[str]:
    from edcm_io.pictures.trial_maps import difference_map, scene_maps

    yield _image("The difference in rainfall removed", difference_map(trial, _DPI))
    headings = {
        "The scene that differs most": trial.differ_most,
        "The scene most at risk of lost rain": trial.most_at_risk,
    }
    for heading, scenes in headings.items():
        if scenes:
            yield f"#### {heading}"
            maps = scene_maps(trial, scenes[0], _DPI)
            yield " ".join(_image(f"{heading}: {name}", png) for name, png in maps.items())


def _publish(site: str, kind: str, parts: list[str], log: list[str]) -> None:
    get_run_logger().info("\n".join(log))
    key = re.sub(r"[^a-z0-9]+", "-", f"{site}-{kind}".lower()).strip("-")
    create_markdown_artifact("\n\n".join(parts), key=key, description=_escaped(log[0]))


def _bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {_escaped(line)}" for line in lines)


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>&!|~])", r"\\\1", _one_line(text))


def _one_line(text: str) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _verbatim(causes: dict[str, str], kind: str) -> str:
    """A code block, in which a file's name cannot act as markup."""
    listed = islice(causes.items(), _LISTED)
    lines = [f"{_one_line(name)}\n    {_one_line(why)}" for name, why in listed]
    if len(causes) > _LISTED:
        rest = "the logs of the day tasks" if kind == "export" else "edcm status --json"
        lines.append(f"and {len(causes) - _LISTED} more: see {rest}")
    text = "\n".join(lines)
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}\n{text}\n{fence}"


def _image(description: str, png: bytes) -> str:
    return f"![{description}](data:image/png;base64,{base64.b64encode(png).decode()})"
