"""Pictures as PNG bytes. None uses pyplot or global settings, so threads may draw at once."""

from edcm_io.pictures.charts import daily_removals
from edcm_io.pictures.maps import before_after, frequency_map, mask_difference, overview

__all__ = ["before_after", "daily_removals", "frequency_map", "mask_difference", "overview"]
