import contextlib
import io

import h5py
import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.records import at2, dyna, dyna_fields, knet, motion, plain

from rockmotion.base import limits
from rockmotion.base.errors import RecordError
from rockmotion.records.waveforms import HEAD_BYTES, acceleration_m_s2, format_of, read_traces

SAMPLES = motion(3)


def traces(data):
    name = format_of(data[:HEAD_BYTES])
    if name is None:
        raise RecordError("unknown format")
    return read_traces(name, data)


def read(data):
    trace = traces(data)[0]
    return acceleration_m_s2(trace, trace.metadata.units or "m/s2"), trace


def through_obspy(kind, *parts, **header):
    stream, file = obspy.Stream(), io.BytesIO()
    for start_s, samples in parts or [(0, SAMPLES)]:
        stats = {"delta": 0.01, "channel": "HNE", "station": "AAA", "starttime": obspy.UTCDateTime(start_s), **header}
        stream += obspy.Trace(samples.astype(np.float32), stats)
    stream.write(file, kind)
    return file.getvalue()


def asdf():
    file = io.BytesIO()
    with h5py.File(file, "w") as root:
        for tag in ("hne_it_2001_0001_acc_mp", "hne_it_2001_0001_vel_mp"):
            root.create_dataset(f"Waveforms/IT.AAA/IT.AAA..HNE__2001__2001__{tag}", data=100 * SAMPLES).attrs[
                "sampling_rate"
            ] = 100.0
            header = root.create_dataset(f"AuxiliaryData/Headers/IT_AAA/{tag}", data=[0])
            header.attrs.update({key.lower().replace("/", "_"): value for key, value in dyna_fields(SAMPLES).items()})
    return file.getvalue()


TEXT_FILES = {"AT2": at2(SAMPLES), "DYNA": dyna(SAMPLES), "K-NET": knet(SAMPLES), "text": plain(SAMPLES)}
FILES = TEXT_FILES | {"miniSEED": through_obspy("MSEED"), "SAC": through_obspy("SAC"), "ASDF": asdf()}


@pytest.mark.parametrize("name", FILES)
def test_each_format_is_known_by_content_and_read_in_si_units(name):
    samples, trace = read(FILES[name])
    assert (format_of(FILES[name][:HEAD_BYTES]), len(traces(FILES[name])), trace.dt_s) == (name, 1, 0.01)
    assert samples - samples[0] == pytest.approx(SAMPLES, abs=3e-6)


@pytest.mark.parametrize("name", TEXT_FILES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_formats_survive_windows(name, encoding):
    assert np.array_equal(read(FILES[name].decode().replace("\n", "\r\n").encode(encoding))[0], read(FILES[name])[0])


@pytest.mark.parametrize(
    "counts", ["NPTS=  1500, DT= .01000 SEC", "NPTS=1500, DT=.01SEC,  4 POLE @ 25.0 HZ", "1500    0.0100    NPTS, DT"]
)
def test_at2_spellings_of_line_four(counts):
    assert read(at2(SAMPLES, counts=counts))[1].dt_s == 0.01


@pytest.mark.parametrize(
    ("direction", "is_vertical"),
    [("UP", True), ("DWN (CDMG STATION 1)", True), ("V", True), ("HNZ", True), ("90", False), ("N76W", False)],
)
def test_at2_verticals(direction, is_vertical):
    assert read(at2(SAMPLES, direction))[1].metadata.is_vertical == is_vertical


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t.replace(" ", ","),
        lambda t: t.replace(" ", ", "),
        lambda t: "t;a\n" + t.replace(" ", ";").replace(".", ","),
        lambda t: "# s m/s2\n" + t.replace(" ", "\t").replace(".", ","),
    ],
)
def test_plain_text_as_spreadsheets_save_it(change):
    assert np.array_equal(read(change(FILES["text"].decode()).encode())[0], read(FILES["text"])[0])


def test_dyna_and_asdf_headers():
    described = read(FILES["DYNA"])[1].metadata
    assert described == read(FILES["ASDF"])[1].metadata
    assert (described.record_id, described.event_time, described.vs30, described.processing) == (
        "IT-2001-0001.IT.AAA",
        "2001-02-03T04:05:06",
        900,
        "manual",
    )
    odd = {
        "EVENT_DATE_YYYYMMDD": "2010/11/14",
        "EVENT_TIME_HHMMSS": "23:08:25.75",
        "VS30_M/S": "None",
        "SITE_CLASSIFICATION_EC8": "B (inferred from topography)",
    }
    described = read(
        dyna(SAMPLES, PROCESSING="converted to cm/s^2", DATABASE_VERSION="3.0 HEADER_FORMAT: DYNA 1.2", **odd)
    )[1].metadata
    assert (described.event_time, described.vs30, described.ec8, described.processing) == (
        "2010-11-14T23:08:25",
        None,
        "B*",
        "raw",
    )


def test_knet_is_in_japanese_time_and_jma_magnitude():
    described = read(FILES["K-NET"].replace(b"Long.", b"Lon. ").replace(b"Max. Acc.", b"Max Acc. "))[1].metadata
    assert (described.event_time, described.magnitude_type, described.database) == (
        "2000-10-05T18:30",
        "JMA",
        "KiK-net",
    )
    assert described.distance_km == pytest.approx(0.5 * 111.195, abs=0.01)
    assert (described.borehole, read(knet(SAMPLES, "1"))[1].metadata.borehole) == (False, True)


BAD_FILES = {
    "truncated: 7": FILES["AT2"][: len(FILES["AT2"]) // 2],
    "truncated inside its last value": FILES["AT2"][:-5],
    "more samples than the header": at2(SAMPLES, counts="NPTS= 1499, DT= .01 SEC"),
    "more than the limit": at2(SAMPLES, counts=f"NPTS= {limits.RECORD_SAMPLES + 1}, DT= .01 SEC"),
    "time step of 0 s": at2(SAMPLES, counts="NPTS= 1500, DT= 0 SEC"),
    "a velocity trace": at2(SAMPLES, quantity="VELOCITY TIME SERIES IN UNITS OF CM/S"),
    "NaN or infinity at sample 8": at2(np.where(np.arange(1500) == 7, np.nan, SAMPLES)),
    "all zero": at2(0 * SAMPLES),
    "not credible": at2(981 * SAMPLES),
    "a response spectrum": dyna(SAMPLES, DATA_TYPE="ACCELERATION RESPONSE SPECTRUM"),
    "not an acceleration's": dyna(SAMPLES, UNITS="cm/s"),
    "its header says": dyna(SAMPLES, **{"PGA_CM/S^2": 1.2}),
    "where the header counts 1,501": dyna(SAMPLES, NDATA=1501),
    "truncated: 1,": FILES["K-NET"][:-900],
    "Max. Acc. says": FILES["K-NET"].replace(b"2000(gal)", b"4000(gal)"),
    "uneven time step, at 6.99": FILES["text"].replace(plain(SAMPLES).split(b"\n")[700] + b"\n", b""),
    "gaps or overlaps": through_obspy("MSEED", (0, SAMPLES), (100, SAMPLES)),
    "inside a miniSEED block": FILES["miniSEED"][:-100],
    "truncated or damaged \\(": FILES["SAC"][:-100],
    "damaged ASDF": FILES["ASDF"][:5000],
    "a displacement trace": through_obspy("SAC", sac={"idep": 6}),
}


@pytest.mark.parametrize("reason", BAD_FILES)
def test_a_bad_record_is_rejected_with_its_reason(reason):
    with pytest.raises(RecordError, match=reason):
        read(BAD_FILES[reason])


def test_miniseed_cut_between_small_blocks_is_rejected():
    with pytest.raises(RecordError, match="truncated"):
        read(FILES["miniSEED"][:-1024])


EDITS = st.tuples(
    st.integers(0, 900),
    st.integers(0, 12),
    st.one_of(st.binary(max_size=6), st.sampled_from([b"nan", b"1e999", b"-", b"\n", b"0", b"9" * 30, b",", b":"])),
)


@pytest.mark.parametrize("name", TEXT_FILES)
@given(edits=st.lists(EDITS, min_size=1, max_size=3), kept=st.one_of(st.none(), st.integers(0, 2000)))
def test_a_mutated_file_gives_sound_samples_or_a_reason(name, edits, kept):
    data = FILES[name]
    for start, length, new in edits:
        data = data[:start] + new + data[start + length :]
    with contextlib.suppress(RecordError):
        samples, trace = read(data[:kept])
        assert np.isfinite(samples).all()
        assert 0 < trace.dt_s <= 0.1
