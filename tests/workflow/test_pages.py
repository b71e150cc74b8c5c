"""The map and the report in real Chromium."""

import functools
import hashlib
import json
import re
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from support.needs import program
from support.project import Project, checksums, read_csv, stamps

from rockmotion import RockmotionError, open_result

MARKUP = "=<img src=x onerror=alert(1)></script>$^$"
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Two regions with their islands, not for design, with markup in every name."""
    project = Project.create(tmp_path_factory.mktemp("pages") / "a b")
    project.edit_metadata(lambda row: {"station": MARKUP + row["station"], "event_name": MARKUP})
    project.configure(
        name="<b>x</b>",
        region=["Emilia-Romagna", "Toscana"],
        return_periods=[475, 975],
        screening={"min_vs30": 600},
        report={"enabled": True},
    )
    project.run()
    return project


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"), args=QUIET)


@pytest.fixture
def sub_path(site):
    handler = type("Quiet", (SimpleHTTPRequestHandler,), {"log_message": lambda *_: None})
    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(handler, directory=site.folder)) as server:
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.02}, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/out/public/"
        server.shutdown()


@pytest.fixture
def visit(browser, site):
    """Opens a page; at the end, nothing may have gone wrong in it or left its folder."""
    faults, context = [], browser.new_context(locale="en-GB")

    def open_page(path="index.html", base=None):
        base = base or f"{site.public.as_uri()}/"
        page = context.new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith((base, "data:")) or faults.append(request.url))
        page.goto(base + path)
        page.wait_for_selector("h2")
        return page

    yield open_page
    context.close()
    assert faults == []


def search(page, text):
    page.fill("#place", text)
    page.press("#place", "Enter")


@pytest.mark.parametrize("is_served", [False, True], ids=["file", "http"])
def test_search_switch_the_period_and_download(site, visit, sub_path, is_served):
    page, expected = visit(base=sub_path) if is_served else visit(), open_result(site.out).site("Bologna", 975)
    search(page, "Bologna")
    expect(page.locator("h2")).to_have_text(f"Node {expected.node_id} · 475 years")
    page.select_option("#period", "975")
    expect(page.locator("h2")).to_have_text(f"Node {expected.node_id} · 975 years")
    assert [float(text) for text in page.locator("#records td:last-child").all_inner_texts()] == list(
        expected.scale_factors
    )
    with page.expect_download() as started:
        page.click("#download")
    sha256 = hashlib.sha256(started.value.path().read_bytes()).hexdigest()
    assert sha256 == page.inner_text("#checksum") == checksums(site.public)[f"TR975/{expected.archive.name}"]
    expect(visit("index.html#" + page.url.partition("#")[2]).locator("h2")).to_have_text(page.inner_text("h2"))


def test_the_map_finds_the_same_node_as_the_command(site, visit):
    result, generator = open_result(site.out), np.random.default_rng(1)
    typed = [
        "Portoferraio",
        "casalecchio di reno",
        "San Lazzaro di Savena (BO)",
        "Castro",
        "Roma",
        "Cagliari",
        "Elba",
        "16701",
        "isole-a",
        "44,5; 11,3",
    ]
    typed += [f"{lon:.4f} {lat:.4f}" for lon, lat in generator.uniform((11.1, 44.33), (11.65, 44.63), (150, 2))]

    def ours(text):
        try:
            return result.site(text, 475).node_id
        except RockmotionError:
            return None

    script = """async (texts) => {
      const run = await rockmotion.load("run");
      const found = await Promise.all(texts.map((text) => rockmotion.findPlace(run, text)));
      return found.map((place) => place.id ?? (place.point && rockmotion.nearestNode(run, place.point)?.id) ?? null);
    }"""
    expected = [ours(text) for text in typed]
    assert visit().evaluate(script, typed) == expected
    assert expected[0] == "ISOLE-A" and None in expected and len(set(expected)) > 20


def test_clicks_keys_and_second_tries(visit):
    page = visit()
    x, y = page.evaluate("rockmotion.view.toScreen(rockmotion.view.run.nodes[16700])")
    page.click("#map", position={"x": x, "y": y})
    expect(page.locator("h2")).to_contain_text("16700")
    for key in ("+", "ArrowRight", "ArrowDown"):
        page.keyboard.press(key)
        page.wait_for_timeout(100)
    expect(page.locator("h2")).to_contain_text("16923")
    page.select_option("#colour", "ag")
    expect(page.locator("#legend")).to_contain_text("ag (g)")
    search(page, "Castro")
    expect(page.locator("#message button")).to_have_text(["Castro (BG)", "Castro (LE)"])
    expect(page.locator("#download")).to_have_count(0)
    search(page, "Portoferaio")
    page.click("#message button")
    expect(page.locator("h2")).to_contain_text("ISOLE-A")
    expect(page.locator(".figures")).to_contain_text("0.0500 g")


def test_a_link_to_a_period_that_is_gone_shows_no_other(visit):
    page = visit("index.html#id=16700&tr=50")
    expect(page.locator("#message")).to_contain_text("no values at 50 years")
    expect(page.locator("#download")).to_have_count(0)


def test_italian_on_a_phone_with_names_as_text_and_a_one_page_sheet(visit):
    page = visit("index.html#id=16700&tr=475")
    page.set_viewport_size({"width": 360, "height": 740})
    page.click("#language")
    expect(page.locator("h2")).to_have_text("Nodo 16700 · 475 anni")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert MARKUP in page.inner_text("#records") and not page.locator("img, b").count()
    page.emulate_media(media="print")
    expect(page.locator("#warning")).to_contain_text("NON UTILIZZABILE PER LA PROGETTAZIONE")
    assert page.is_visible("#warning") and page.is_visible("#checksum") and not page.is_visible("#map")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) == 1


def test_the_report_shows_every_figure_and_names_as_text(site, visit):
    page = visit("report/index.html")
    widths = page.evaluate(
        "Promise.all([...document.images].map((i) => ((i.loading = 'eager'), i.decode().then(() => i.naturalWidth))))"
    )
    assert widths == [1100] * len(list(site.public.glob("report/*.png")))
    assert len(widths) == 1 + 2 * 3 + len({member["set_id"] for member in read_csv(site.out / "sets.csv")})
    assert MARKUP in page.inner_text("main") and "NOT FOR DESIGN" in page.inner_text(".warning")


def test_no_csv_cell_is_a_formula(site):
    cells = {cell for table in site.out.glob("*.csv") for row in read_csv(table) for cell in row.values()}
    assert f"'{MARKUP}ST01" in cells and not [cell for cell in cells if cell.startswith(("=", "+", "@"))]


def test_geojson_is_wgs84_with_links(site):
    features = json.loads((site.public / "nodes.geojson").read_text())["features"]
    assert features[0]["geometry"]["coordinates"] == pytest.approx([11.199, 44.559], abs=1e-4)
    assert all((site.public / feature["properties"]["zip_975"]).is_file() for feature in features)
    assert "Elba" in {feature["properties"]["island"] for feature in features}


def test_figures_are_drawn_only_when_their_data_change_and_a_switch_removes_the_report(site):
    before = stamps(site.public, "*.png")
    site.configure(name="renamed")
    site.run()
    assert stamps(site.public, "*.png") == before
    site.configure(report=False)
    site.run()
    assert not (site.public / "report").exists()
