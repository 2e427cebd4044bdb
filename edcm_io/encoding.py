"""How reflectivity is packed into the integers of a store."""

from dataclasses import dataclass
from typing import Literal

NO_ECHO = 0


@dataclass(frozen=True)
class Encoding:
    """dBZ = code * gain + offset. The lowest code is no echo, and the highest not measured."""

    dtype: Literal["uint8", "uint16"] = "uint8"
    gain: float = 0.5
    offset: float = -32.0

    @property
    def not_measured(self) -> int:
        return 255 if self.dtype == "uint8" else 65535
