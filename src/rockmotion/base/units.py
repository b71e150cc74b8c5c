"""Constants and array types. Everything inside rockmotion is in SI units unless its name says otherwise."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

G_CODE_M_S2 = 9.81  # NTC's value, for the code spectrum
G_STANDARD_M_S2 = 9.80665  # for records given in g
EARTH_RADIUS_KM = 6371.0

Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


def distance_km(lon: ArrayLike, lat: ArrayLike, other_lon: ArrayLike, other_lat: ArrayLike) -> Floats:
    """Great-circle distance between points given in degrees."""
    lon_1, lat_1, lon_2, lat_2 = (np.radians(angle) for angle in (lon, lat, other_lon, other_lat))
    half_chord = np.sin((lat_2 - lat_1) / 2) ** 2 + np.cos(lat_1) * np.cos(lat_2) * np.sin((lon_2 - lon_1) / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(half_chord, 1.0))))
