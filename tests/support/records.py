"""Simulated accelerograms, and writers for the formats that hold them. For tests only."""

import functools
import io
import tarfile
import zipfile

import numpy as np

from rockmotion import response_spectrum

DT_S, G = 0.01, 9.80665


def code_spectrum(ag_g, f0, tc_s, period_s):
    """NTC eq. 3.2.2 in m/s², branch by branch, apart from the product's."""
    ag, tb_s, td_s = 9.81 * ag_g, tc_s / 3, 4 * ag_g + 1.6
    if period_s < tb_s:
        return ag * f0 * (period_s / tb_s + (1 - period_s / tb_s) / f0)
    if period_s < tc_s:
        return ag * f0
    return ag * f0 * tc_s / period_s if period_s < td_s else ag * f0 * tc_s * td_s / period_s**2


@functools.cache
def motion(seed, count=1500):
    """Acceleration in m/s² that roughly follows a code spectrum and ends at rest."""
    generator = np.random.default_rng(seed)
    periods_s = np.geomspace(0.04, 4, 40)
    target = np.array([code_spectrum(0.13, 2.5, 0.3, period) for period in periods_s])
    target *= generator.uniform(0.7, 1.3) * np.exp(0.15 * np.sin(2 * np.log(periods_s) + generator.uniform(0, 7)))
    hertz = np.fft.rfftfreq(count, DT_S).clip(1e-3)
    fourier = np.exp(2j * np.pi * generator.random(len(hertz))) / hertz**2 * ((hertz > 0.25) & (hertz < 20))
    for _ in range(4):
        displacement = np.fft.irfft(fourier, count) * np.sin(np.linspace(0, np.pi, count)) ** 4
        acceleration = np.pad(np.diff(displacement, 2), 1) / DT_S**2
        fourier = fourier * np.interp(1 / hertz, periods_s, target / response_spectrum(acceleration, DT_S, periods_s))
    acceleration.flags.writeable = False
    return acceleration


def at2(acceleration, direction="090", counts=None, quantity="ACCELERATION TIME SERIES IN UNITS OF G"):
    values = [f"{value / G:15.7E}" for value in acceleration]
    lines = ["PEER NGA STRONG MOTION DATABASE RECORD", f"Quake, 1/1/2000, Station, {direction}", quantity]
    lines.append(counts or f"NPTS= {len(values):5d}, DT=   .0100 SEC,")
    return "\n".join([*lines, *("".join(values[i : i + 5]) for i in range(0, len(values), 5)), ""]).encode()


def dyna_fields(acceleration, **changes):
    return {
        "EVENT_NAME": "QUAKE",
        "EVENT_ID": "IT-2001-0001",
        "EVENT_DATE_YYYYMMDD": "20010203",
        "EVENT_TIME_HHMMSS": "040506",
        "EVENT_LATITUDE_DEGREE": 42.0,
        "EVENT_LONGITUDE_DEGREE": 13.0,
        "EVENT_DEPTH_KM": 8.0,
        "MAGNITUDE_W": 6.0,
        "NETWORK": "IT",
        "STATION_CODE": "AAA",
        "LOCATION": "",
        "VS30_M/S": 900,
        "SITE_CLASSIFICATION_EC8": "A",
        "EPICENTRAL_DISTANCE_KM": 30.0,
        "SAMPLING_INTERVAL_S": DT_S,
        "NDATA": len(acceleration),
        "STREAM": "HNE",
        "UNITS": "cm/s^2",
        "PGA_CM/S^2": f"{100 * np.abs(acceleration).max():.6f}",
        "LOW_CUT_FREQUENCY_HZ": 0.1,
        "DATA_TYPE": "ACCELERATION",
        "PROCESSING": "manual (Paolucci et al., 2011)",
    } | changes


def dyna(acceleration, **changes):
    header = [f"{key}: {value}" for key, value in dyna_fields(acceleration, **changes).items()]
    return "\n".join([*header, *(f"{100 * value:.6f}" for value in acceleration), ""]).encode()


def knet(acceleration, direction="4", station="ABCH01"):
    counts = np.rint(acceleration * 100 * 8388608 / 2000).astype(int) + 7000
    header = {
        "Origin Time": "2000/10/06 03:30:00",
        "Lat.": "35.0",
        "Long.": "133.0",
        "Depth. (km)": "11",
        "Mag.": "7.3",
        "Station Code": station,
        "Station Lat.": "35.5",
        "Station Long.": "133.0",
        "Station Height(m)": "5",
        "Record Time": "2000/10/06 03:30:24",
        "Sampling Freq(Hz)": "100Hz",
        "Duration Time(s)": len(counts) // 100,
        "Dir.": direction,
        "Scale Factor": "2000(gal)/8388608",
        "Max. Acc. (gal)": f"{np.abs(counts - counts.mean()).max() * 2000 / 8388608:.3f}",
        "Last Correction": "2000/10/06 03:00:00",
        "Memo.": "",
    }
    lines = [f"{key:18}{value}" for key, value in header.items()]
    return "\n".join(
        [*lines, *("".join(f"{c:8d} " for c in counts[i : i + 8]) for i in range(0, len(counts), 8)), ""]
    ).encode()


def plain(acceleration):
    return "".join(f"{i * DT_S:.3f} {value:.6e}\n" for i, value in enumerate(acceleration)).encode()


def tarred(name, data):
    stream, info = io.BytesIO(), tarfile.TarInfo(name)
    info.size = len(data)
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        archive.addfile(info, io.BytesIO(data))
    return stream.getvalue()


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return stream.getvalue()
