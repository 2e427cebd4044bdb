"""The words and the colour of each `Clutter` code, in pictures and in the viewer."""

from edcm_core.flags import Clutter
from edcm_io.pictures.style import BLUE, GREEN, INK, PINK, SKY, VERMILION, YELLOW

_KNOWN = {
    Clutter.KEPT: ("kept", "#c3ccd5"),
    Clutter.REMOVED: ("removed", VERMILION),
    Clutter.KEPT_MARKED_RAIN: ("kept: marked as rain", "#5b3fd1"),
    Clutter.REMOVED_MARKED: ("removed: marked as clutter", "#7a2e00"),
}
_SPARED_COLOURS = (YELLOW, GREEN, BLUE, SKY, INK, PINK, "#8c9a2b", "#00666b")

FATES = _KNOWN | {
    code: (code.name.lower().replace("kept_", "spared: ").replace("_", " "), colour)
    for code, colour in zip(sorted(set(Clutter) - set(_KNOWN)), _SPARED_COLOURS, strict=False)
}
