"""Names for the arrays that numerics pass around. Times are microseconds since 1970, UTC."""

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]

DAY = 86_400_000_000
