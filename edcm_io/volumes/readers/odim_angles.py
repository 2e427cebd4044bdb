from edcm_io.volumes.readers.odim.angles import azimuths

__all__ = ["azimuths"]
