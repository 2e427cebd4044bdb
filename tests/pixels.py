import io

import numpy as np
from matplotlib.colors import to_rgb
from PIL import Image


def painted(png, colour):
    """Which pixels of a picture have that colour."""
    pixels = np.asarray(Image.open(io.BytesIO(png)).convert("RGB"))
    return (np.abs(pixels - 255 * np.array(to_rgb(colour))) <= 1).all(axis=-1)
