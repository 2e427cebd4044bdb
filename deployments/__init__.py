"""Each site's Prefect deployments and their schedules."""
