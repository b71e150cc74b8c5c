"""Processing a raw accelerogram, so that it integrates without drift."""

import math

import numpy as np

from rockmotion.base import limits
from rockmotion.base.errors import RecordError
from rockmotion.base.units import Floats


def process_raw(
    acceleration_m_s2: Floats, dt_s: float, highpass_hz: float, lowpass_hz: float, order: int, taper: float
) -> Floats:
    """Detrend, taper, pad and band-pass. The pads stay: cutting them off would bring the drift back."""
    from obspy.signal.filter import bandpass  # slow to import, and most libraries hold no raw record
    from scipy.signal import detrend
    from scipy.signal.windows import tukey

    if not 0 < highpass_hz < lowpass_hz < 0.5 / dt_s:
        raise RecordError(
            f"filter corners {highpass_hz:g} and {lowpass_hz:g} Hz do not fit a time step of {dt_s:g} s; "
            "correct them in metadata.csv"
        )
    pad = math.ceil(1.5 * order / highpass_hz / dt_s)
    if len(acceleration_m_s2) + 2 * pad > limits.RECORD_SAMPLES:
        raise RecordError(f"padded for {highpass_hz:g} Hz it passes the limit of {limits.RECORD_SAMPLES:,} samples")
    tapered = detrend(acceleration_m_s2) * tukey(len(acceleration_m_s2), 2 * taper)
    filtered = bandpass(np.pad(tapered, pad), highpass_hz, lowpass_hz, 1 / dt_s, corners=order, zerophase=True)
    return np.ascontiguousarray(filtered, dtype=np.float64)
