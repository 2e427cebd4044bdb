"""What a run over a period is called in Prefect's UI."""

from prefect.runtime import flow_run

from edcm_io.period import EARLIEST, LATEST


def period_run_name(work: str) -> str:
    given = flow_run.parameters
    first, last = str(given.get("first_day", EARLIEST)), str(given.get("last_day", LATEST))
    ends = [f"from {first}"] * (first != str(EARLIEST)) + [f"to {last}"] * (last != str(LATEST))
    return f"{given.get('site')} {work} {' '.join(ends) or 'of all days'}"
