"""Names for the types of NumPy array that the readers pass around."""

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Datetimes = NDArray[np.datetime64]
