"""ESM's flatfile, in its 2018 schema and in the web service's."""

import re
from collections.abc import Iterator
from dataclasses import replace

from rockmotion.records.catalogs import common
from rockmotion.records.model import ESM, Listing, Metadata, sensor_record_id, site_class
from rockmotion.tables.reader import Row, Table

_CM = 0.01
_FREE_FIELD_BY_CODE = {0: True, 1: False, 3: False, 4: False}
_SCALES = (("emec_mw", "Mw"), ("mw", "Mw"), ("ml", "ML"), ("ms", "Ms"))
# Verticals are never chosen, so their spectra are among what is not read.
_UNUSED = re.compile(r"rot_?d.*|es_.*|.*_ref|w_t.*|[uvw]_(pgv|pgd|housner|cav|ia|t90|f\d.*)")


def is_flatfile(columns: set[str]) -> bool:
    return bool({"event_id", "esm_event_id"} & columns) and {"station_code", "u_pga"} <= columns


def is_needed(column: str) -> bool:
    return not _UNUSED.fullmatch(column)


def read(table: Table) -> Iterator[Listing]:
    periods = {axis: common.period_columns(table, rf"{axis}_t(\d+)_(\d+)") for axis in "uvw"}
    for row in table:
        recording = _recording(row)
        for axis, usual_direction in zip("uvw", "ENZ", strict=True):
            pga = row.number(f"{axis}_pga")
            if pga is None:
                continue
            metadata = replace(
                recording,
                component=(row.text(f"{axis}_channel_code") or usual_direction)[-1].upper(),
                orientation="Z" if axis == "w" else None,
                highpass_hz=row.number(f"{axis}_hp") or None,
                lowpass_hz=row.number(f"{axis}_lp") or None,
            )
            yield Listing(metadata, None, abs(pga) * _CM, common.coarse_spectrum(row, periods[axis], _CM))


def _recording(row: Row) -> Metadata:
    event_id, network, station = (
        row.text("esm_event_id", "event_id"),
        row.text("network_code"),
        row.text("station_code"),
    )
    location = row.text("location_code")
    instrument = row.text("channel_code", "instrument_code") or ""
    magnitude, scale = next(((row.number(c), s) for c, s in _SCALES if row.number(c) is not None), (None, None))
    proximity_code = row.number("proximity_code")
    late = row.number(
        "late_triggered_flag_01" if "late_triggered_flag_01" in row.table.positions else "late_triggered_event_01"
    )
    vs30, ec8 = _site(row)
    return Metadata(
        database=ESM,
        record_id=sensor_record_id(event_id, network, station, location),
        event_id=event_id,
        event_time=row.date("event_time"),
        event_lat=row.number("ev_latitude", common.LATITUDE),
        event_lon=row.number("ev_longitude", common.LONGITUDE),
        depth_km=row.number("ev_depth_km"),
        magnitude=magnitude,
        magnitude_type=scale,
        network=network,
        station=station,
        location=location,
        instrument=instrument.upper() if len(instrument) == 2 else None,  # some files hold A(nalog) or D(igital)
        station_lat=row.number("st_latitude"),
        station_lon=row.number("st_longitude"),
        sensor_depth_m=row.number("sensor_depth_m"),
        vs30=vs30,
        ec8=ec8,
        free_field=(
            common.is_free_field(row.text("proximity"))
            if proximity_code is None
            else _FREE_FIELD_BY_CODE.get(int(proximity_code))
        ),
        distance_km=row.number("epi_dist"),
        distance_type="epicentral",
        late_trigger=None if late is None else bool(late),
    )


def _site(row: Row) -> tuple[float | None, str | None]:
    """A Vs30 estimated from slope or geology is no measurement: such a site has only its inferred class."""
    is_preferred = bool(row.text("preferred_ec8_code"))
    method = row.text("preferred_estimation_method_vs30_ec8", "method_ec8_vs30") or ""
    class_method = method if is_preferred else row.text("ec8_code_method") or ""
    vs30 = None if _is_inferred(method) else row.number("preferred_vs30_m_s")
    vs30 = vs30 or row.number("vs30_m_s") or row.number("vs30_m_sec")
    ec8 = site_class(row.text("preferred_ec8_code", "ec8_code"))
    return vs30 or None, ec8.rstrip("*") + "*" if ec8 and _is_inferred(class_method) else ec8


def _is_inferred(method: str) -> bool:
    return bool(re.search("topo|slope|geol|infer|proxy", method, re.IGNORECASE))
