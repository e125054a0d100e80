"""The page in a real browser."""

import shutil

import pytest

from caplang.interface.cli import main
from support.results import AWKWARD_LABELS, awkward

sync_api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="no Chromium is on the PATH")


@pytest.fixture(scope="module")
def visit(tmp_path_factory):
    """The drawn page, its requests and its complaints."""
    folder = tmp_path_factory.mktemp("page")
    awkward(folder).save(folder / "out")
    assert main(["report", str(folder / "out")]) == 0
    requests, complaints = [], []
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page(viewport={"width": 1400, "height": 900}, offline=True)
        page.set_default_timeout(120_000)
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", complaints.append)
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.goto((folder / "out/report.html").as_uri())
        page.wait_for_selector("body[data-charts=drawn]")
        yield page, requests, complaints
        browser.close()


def test_it_draws_every_panel_with_no_request_or_error(visit):
    page, requests, complaints = visit
    assert requests == [page.url]
    assert complaints == []
    assert page.locator(".plot:has(.scatterlayer .js-line)").count() == len(AWKWARD_LABELS) + 1
    assert page.locator(".barlayer .point").count() == len(AWKWARD_LABELS) ** 2


def test_labels_stay_text(visit):
    page, _, _ = visit
    assert page.evaluate("window.ran") is None
    assert page.locator("main b, main img, main script, main a").count() == 0
    assert page.locator(".calendar tbody th").all_text_contents() == AWKWARD_LABELS
    assert page.locator("figcaption").all_text_contents() == AWKWARD_LABELS
    assert page.locator(".plot").first.locator(".xtick").all_text_contents() == AWKWARD_LABELS
    assert page.locator(".calendar td").first.get_attribute("title").endswith("\n<b>mark</b>")


@pytest.mark.parametrize("at", [0, 4])
def test_labels_stay_text_in_tooltips(visit, at):
    plot = visit[0].locator(".plot").first
    plot.locator(".barlayer .point").nth(at).hover(force=True)
    plot.locator(".hoverlayer").get_by_text(AWKWARD_LABELS[at], exact=True).wait_for(timeout=10_000)
    lines = set(plot.locator(".hoverlayer text").all_text_contents())
    assert lines == {AWKWARD_LABELS[at], f"<b>bar</b> : {at + 1}", "%{x} <a href='a'> : 1"}


@pytest.mark.parametrize(("media", "width"), [("print", 1000), ("screen", 400)])
def test_nothing_runs_off_the_paper_or_a_phone(visit, media, width):
    page, _, _ = visit
    page.emulate_media(media=media)
    page.set_viewport_size({"width": width, "height": 900})
    try:
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    finally:
        page.emulate_media(media="screen")
        page.set_viewport_size({"width": 1400, "height": 900})
