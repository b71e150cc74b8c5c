"""The page of `rockmotion app`, in real Chromium, and its server's guards."""

import threading
import zipfile
from urllib.parse import urlsplit

import pytest
import requests
from playwright.sync_api import expect
from support.app import running_app
from support.project import NOWHERE, checksums, rockmotion, write_csv

from rockmotion.app.jobs import Job, Jobs
from rockmotion.base.notes import Note
from rockmotion.base.progress import announce, log

SPECTRUM = "T (s)\tSa (m/s2)\n0\t1,6\n0,1\t3,9\n0,3\t3,9\n1\t1,17\n2\t0,58\n4\t0,17\n"
expect.set_options(timeout=120_000)


@pytest.fixture(scope="module")
def address(first_release, tmp_path_factory):
    """Its hazard is the same all over a patch of the grid, in which Bologna lies."""
    folder, project = tmp_path_factory.mktemp("app"), first_release.folder
    rows = (
        {"id": 16728 + i + 222 * j, "lon": round(11.19 + 0.07 * i, 3), "lat": round(44.56 - 0.05 * j, 3)}
        | {"return_period": years, "ag_g": ag_g, "f0": 2.45, "tc_star": 0.3}
        for i in range(5)
        for j in range(4)
        for years, ag_g in ((201, 0.12), (475, 0.16), (975, 0.2))
    )
    write_csv(folder / "hazard.csv", rows)
    settings = ("hazard.table=hazard.csv", f"records.esm.base_url={NOWHERE}", "selection.starts=10")
    words = [word for setting in settings for word in ("--set", setting)]
    with running_app("--records", project / "records", *words, cwd=folder) as printed:
        yield printed


@pytest.fixture
def open_page(browser, address):
    """At the end, nothing may have gone wrong in a page, and none may have asked another host."""
    faults = []
    with browser.new_context(locale="it-IT", viewport={"width": 1280, "height": 680}) as context:

        def opened():
            page, own = context.new_page(), (address.partition("?")[0], "data:", "blob:")
            page.set_default_timeout(120_000)
            page.on("console", lambda message: faults.append(message.text))
            page.on("pageerror", faults.append)
            page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
            page.goto(address)
            return page

        yield opened
    assert faults == []


def records_of(page):
    expect(page.locator("#download")).to_be_enabled()
    return [button.get_attribute("data-recording") for button in page.locator(".ban").all()]


def downloaded(page, folder):
    with page.expect_download() as download:
        page.click("#download")
    zipfile.ZipFile(download.value.path()).extractall(folder)
    return checksums(folder)


def test_from_a_town_to_a_download_that_the_command_repeats(open_page, tmp_path):
    page = open_page()
    page.keyboard.type("Bologna")
    expect(page.locator("#target-result")).to_contain_text("Bologna (BO) · SLV")
    expect(page.locator("#count")).to_contain_text("Candidate: 32 · sequenze sismiche: 16")
    page.keyboard.press("Enter")
    first = records_of(page)
    with page.expect_popup() as sheet:
        page.click("#sheet")
    expect(sheet.value.locator("#it h1")).to_contain_text("Bologna")

    page.locator(".keep").nth(1).click()
    expect(page.locator("#download")).to_be_disabled()
    page.locator(".ban").nth(0).click()
    second = records_of(page)
    assert first[0] not in second and first[1] in second and len(second) == 7
    expect(page.locator("#count")).to_contain_text("Candidate: 30")

    page.click("#set summary >> nth=0")
    page.fill('[name="selection.scale_factor:least"]', "0,25")
    page.fill('[name="selection.scale_factor:most"]', "0,5")
    page.click("#select")
    expect(page.locator("#set-result .problem")).to_contain_text("Non esiste alcun gruppo")
    expect(page.locator("#download")).to_be_disabled()
    page.click("#set-result .offer >> nth=0")
    cured = records_of(page)
    assert float(page.input_value('[name="selection.scale_factor:most"]')) > 0.5 and first[0] not in cured

    page.check('[name="exports:columns"]')
    files = downloaded(page, tmp_path / "page")
    assert {"sheet.html", "request.yaml", "TR475_Bologna_1_columns.txt"} <= files.keys()
    rockmotion("select", "--config", "page/request.yaml", "-o", "command", cwd=tmp_path)
    assert checksums(tmp_path / "command") == files

    other = open_page()
    other.set_input_files("#request-file", tmp_path / "page/request.yaml")
    assert records_of(other) == cured and downloaded(other, tmp_path / "loaded") == files


def test_errors_stand_beside_their_fields_and_lose_nothing(open_page):
    page = open_page()
    page.fill('[name="place"]', "Castro")
    expect(page.locator("#error-place")).to_contain_text("Più comuni si chiamano Castro")
    page.fill('[name="place"]', hostile := '"><img src=x onerror=alert(1)>')
    expect(page.locator("#error-place")).to_contain_text(hostile)
    page.fill('[name="place"]', "Bolonga")
    page.click("#error-place >> text=Bologna (BO)")
    page.fill('[name="selection.structure_period_s"]', "0,8 s")
    expect(page.locator('[id="error-selection.structure_period_s"]')).to_contain_text("non è un numero")
    page.click("#language")
    expect(page.locator('[id="error-selection.structure_period_s"]')).to_contain_text("is not a number")
    assert page.input_value('[name="place"]') == "Bologna (BO)"
    page.fill('[name="selection.structure_period_s"]', "1,5")
    expect(page.locator("#target-result")).to_contain_text("0.15–3 s")
    page.reload()
    expect(page.locator("#target-result")).to_contain_text("0.15–3 s")
    page.fill('[name="scenario.magnitude"]', "55")
    expect(page.locator('[id="error-scenario.magnitude"]')).to_contain_text("at most 9.5")


def test_a_pasted_spectrum_and_two_tabs(open_page, tmp_path):
    pasted, other = open_page(), open_page()
    pasted.select_option('[name="source"]', "own")
    pasted.select_option('[name="timing"]', "none")
    pasted.fill('[name="spectrum_text"]', SPECTRUM)
    expect(pasted.locator("#target-result")).to_contain_text("m/s")
    other.fill('[name="place"]', "Bologna")
    other.select_option('[name="selection.alternatives"]', "2")
    pasted.click("#select")
    other.click("#select")
    assert (len(records_of(pasted)), len(both := records_of(other))) == (7, 14)
    other.click(".take >> nth=1")
    assert records_of(other) == both[7:]
    expect(other.locator("#kept")).to_contain_text("tenute per tua scelta: 7")
    expect(other.locator("#set summary mark")).to_be_visible()
    files = downloaded(pasted, tmp_path / "page")
    rockmotion("select", "--config", "page/request.yaml", "-o", "command", cwd=tmp_path)
    assert checksums(tmp_path / "command") == files
    other.set_input_files("#request-file", tmp_path / "page/request.yaml")
    expect(other.locator('[name="spectrum_text"]')).to_have_value(SPECTRUM)


def test_with_no_network_it_says_so_and_offers_the_sample(open_page):
    page = open_page()
    page.fill('[name="place"]', "Bologna")
    page.select_option('[name="library"]', "esm")
    page.click("#get-flatfile")
    expect(page.locator("#records-result")).to_contain_text("manca la connessione")
    page.click("#records-result .offer")
    assert page.input_value('[name="library"]') == "sample"


@pytest.fixture
def ask(address):
    def asked(method, path, token=None, **options):
        parts = urlsplit(address)
        query = parts.query if token is None else f"token={token}"
        return requests.request(method, f"http://{parts.netloc}{path}?{query}&lang=en", timeout=60, **options)

    return asked


def test_it_answers_only_its_own_page(ask, address):
    assert urlsplit(address).hostname == "127.0.0.1" and ask("GET", "/").status_code == 200
    for path in ("/", "/app.js", "/jobs/x/download"):
        assert ask("GET", path, token="").status_code == ask("GET", path, token="è").status_code == 403
    assert ask("GET", "/", headers={"Host": f"example.org:{urlsplit(address).port}"}).status_code == 403
    for origin in ("http://example.org", "null", "http://127.0.0.1:1"):
        assert ask("POST", "/steps/target", json={}, headers={"Origin": origin}).status_code == 403
    assert ask("POST", "/load", data=bytes(2_100_000)).status_code == 413
    assert ask("POST", "/steps/target", json={"place": 1}).status_code == 400


@pytest.mark.parametrize(
    "line",
    [
        "target.file=hazard.csv",
        "target={FILE: hazard.csv}",
        "screening.exclude.records=hazard.csv",
        "screening={exclude: {stations: hazard.csv}}",
        "scenario.file=[hazard.csv]",
        "records.sources=.",
        f"records.esm.base_url={NOWHERE}x",
        "sites=hazard.csv",
    ],
)
def test_the_page_can_name_no_file_and_no_host(ask, line):
    job = ask("POST", "/steps/target", json={"place": "Bologna", "library": "given", "other_keys": line}).json()
    while "progress" in (state := ask("GET", f"/jobs/{job['id']}").json()):
        pass
    assert "The page cannot set" in state["html"] and state["field"] == "other_keys"


def test_a_job_shows_its_progress_and_stops_when_it_is_cancelled(caplog):
    jobs, has_begun, may_go_on, steps = Jobs(), threading.Event(), threading.Event(), []

    def work():
        for number in range(3):
            announce("", Note("progress_count", {"done": number, "total": 3}))
            steps.append(number)
            has_begun.set()
            may_go_on.wait()

    caplog.set_level("INFO", log.name)
    log.addHandler(jobs)
    try:
        jobs.start(job := Job("set", {}), work)
        has_begun.wait()
        job.is_cancelled = True
        may_go_on.set()
        job.ended.wait()
    finally:
        log.removeHandler(jobs)
    assert (steps, job.progress.values["done"], job.error) == ([0], 0, None)
