"""The names of the three kinds of NumPy array that the package passes around."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]  # true or false for each entry of another array
Rows: TypeAlias = NDArray[np.intp]  # positions in another array
