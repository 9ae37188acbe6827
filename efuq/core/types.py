"""Names for the types that all layers share."""

import os

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.intp]
PathLike = str | os.PathLike[str]
