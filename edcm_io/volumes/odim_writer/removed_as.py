"""What a removed gate holds in the ODIM that edcm writes."""

from enum import StrEnum


class RemovedAs(StrEnum):
    UNDETECT = "undetect"  # no echo: a sum takes the gate for dry
    NODATA = "nodata"  # not measured: a composite lets another radar fill in
    MEASURED = "measured"  # its value: only the quality fields tell
