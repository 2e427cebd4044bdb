"""Whether a file in the destination may give way to a new one. This runs in the workers."""

from edcm_io.errors import BadVolume
from edcm_io.volumes.odim_writer.holdings import Field, fields_in, lacking
from edcm_io.volumes.readers import odim_content, read_part
from edcm_io.volumes.readers.causes import rejecting

_NAMED = 3


def why_kept(old: bytes, new: list[Field], is_ours: bool) -> str | None:
    """`is_ours` is for a file that the export's record vouches for. A damaged file gives way."""
    try:
        content = odim_content("old", old)
        if not (is_ours or read_part("old", old, sweeps=1).cleaned):
            return (
                "a volume that edcm did not write has its name in the destination, "
                "and may be a source: move it away, or export to a folder apart"
            )
        with rejecting("old"):
            lost = lacking(new, fields_in(content)) if content else []
    except BadVolume:
        return None
    if not lost:
        return None
    more = f" and {len(lost) - _NAMED} more" * (len(lost) > _NAMED)
    return (
        f"its sources no longer give {', '.join(map(str, lost[:_NAMED]))}{more} "
        "(delete the exported file to have it written without)"
    )
