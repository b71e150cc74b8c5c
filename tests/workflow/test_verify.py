import hashlib
import io
import zipfile

import numpy as np
import pytest
from support.project import read_csv
from support.records import zipped

from rockmotion.release.integrity import Release
from rockmotion.release.verify import verify

ZIP = "TR475/TR475_ID16700.zip"


def problems(project):
    return verify(Release.open(project.out), 1).problems


def forge(project, path, change):
    """Change a zip's files, and put its new checksum everywhere, so that only its content can give it away."""
    with zipfile.ZipFile(project.public / path) as archive:
        files = {name: change(name, archive.read(name)) for name in archive.namelist()}
    for name, data in ((path, zipped({name: text for name, text in files.items() if text})), ("index.csv", None)):
        listed = read_sums(project)[name]
        if data:
            (project.public / name).write_bytes(data)
        actual = hashlib.sha256((project.public / name).read_bytes()).hexdigest()
        for table in (project.public / "SHA256SUMS", project.public / "index.csv"):
            table.write_text(table.read_text().replace(listed, actual))


def read_sums(project):
    return Release.open(project.out).sums


def scaled(*factors):
    def change(name, text):
        if name.endswith("info.txt"):
            return text
        stream = io.BytesIO()
        np.savetxt(stream, np.loadtxt(io.BytesIO(text), comments="%") * [1, *factors], "%.6f")
        return b"".join(text.splitlines(keepends=True)[:4]) + stream.getvalue()

    return change


def test_a_clean_release_passes_also_as_a_bare_copy_of_public(released):
    assert problems(released) == []
    assert verify(Release.open(released.public.rename(released.folder / "copy")), 1).problems == []


def test_an_archive_two_percent_too_low_fails_even_with_matching_checksums(released):
    lowest = min(read_csv(released.public / "index.csv"), key=lambda row: float(row["min_misfit"]))
    assert float(lowest["min_misfit"]) < -0.085
    forge(released, lowest["path"], scaled(0.98, 0.98, 0.98))
    [(path, problem)] = problems(released)
    assert path == lowest["path"] and problem.startswith("outside the band")


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (scaled(1.01, 1.01, 1.01), "its misfits are not those in index.csv"),
        (scaled(1, 1, 100), "not the integral"),
        (lambda name, text: None if name.endswith("_3.txt") else text, "a member's file is missing"),
        (lambda name, text: text.replace(b"Scaling Factor ", b"Scaling Factor 1"), "its factor is not"),
        (lambda name, text: text.replace(b"\n1.0000 ", b"\n1.0050 "), "uneven time"),
        (lambda name, text: text.replace(b"\n1.0000 ", b"\nnan "), "unreadable"),
    ],
)
def test_other_forgeries_fail(released, change, problem):
    forge(released, ZIP, change)
    assert [path for path, found in problems(released) if problem in found] == [ZIP]


def test_altered_removed_stray_and_unlisted_archives_fail(released):
    other = ZIP.replace("700", "701")
    (released.public / ZIP).rename(released.public / "TR475/TR475_ID1.zip")
    (released.public / other).write_bytes((released.public / other).read_bytes() + b" ")
    assert dict(problems(released)) == {
        ZIP: "missing",
        "TR475/TR475_ID1.zip": "not in index.csv",
        other: "altered: its checksum is not the listed one",
    }
    index = released.public / "index.csv"
    index.write_text("".join(line for line in index.read_text().splitlines(keepends=True) if ZIP not in line))
    assert ("index.csv", "does not list each archive that provenance.json counts, once") in problems(released)
