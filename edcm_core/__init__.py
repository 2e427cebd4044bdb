"""The science on arrays: no files and no Prefect."""
