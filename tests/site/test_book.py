"""The built book, as files and in Chromium. `make test-site` builds it and runs these."""

import re
from urllib.parse import parse_qs, unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

import mclab
from mclab.publishing import api, figures
from mclab.publishing.notebooks import UNDESCRIBED
from tests.browser.lab import LAPTOP, ROOT, ground
from tests.site.host import PHONE, SITE
from tools.refresh_notebooks import NOTEBOOKS

NAMES = sorted(
    path.relative_to(NOTEBOOKS).as_posix()
    for pattern in ("*.ipynb", "[!.]*/*.ipynb")
    for path in NOTEBOOKS.glob(pattern)
)
PAGES = sorted(
    path.relative_to(SITE).as_posix()
    for path in SITE.rglob("*.html")
    if path.relative_to(SITE).parts[0] not in ("lite", "slides", "_static")
)
LESSON = "notebooks/09_importance_sampling.html"
SCREENS = {"laptop": {"viewport": LAPTOP}, "phone": PHONE}
#: The page itself, and each piece of code, if it is wider than its room.
TOO_WIDE = """() => [document.documentElement, ...document.querySelectorAll('.cell_input pre')]
    .filter(part => part.scrollWidth > part.clientWidth + 1)
    .map(part => part.textContent.trim().slice(0, 60))"""


def read(name):
    return BeautifulSoup((SITE / name).read_text(encoding="utf-8"), "html.parser")


def target(page, address):
    return ((SITE / page).parent / unquote(urlsplit(address).path)).resolve()


@pytest.mark.parametrize("name", NAMES)
def test_a_notebooks_page_runs_it_downloads_it_and_describes_its_pictures(name):
    page = f"notebooks/{name.removesuffix('.ipynb')}.html"
    article, notebook = read(page).article, nbformat.read(NOTEBOOKS / name, as_version=4)
    download = article.select_one(".launch a[download]")["href"]
    assert target(page, download).read_bytes() == (NOTEBOOKS / name).read_bytes()
    if name.startswith("exercises/"):
        assert "blank" in article.select_one(".launch a[download]").text
    elif name[0].isdigit():
        assert target(page, article.find("a", string="Slides")["href"]).is_file()
    assert (SITE / "lite" / "files" / name).is_file()
    launches = article.select("a[href*='lite/lab']")
    assert launches[0].text == "Run in your browser"
    for link in launches:
        query = parse_qs(urlsplit(link["href"]).query)
        assert query["path"] == [name]
        assert set(query.get("run", [])) <= {cell.id for cell in notebook.cells}
    assert "to get the sliders" not in "".join(part.text for part in article.select(".cell_output"))

    alts = [picture["alt"] for picture in article.select(".cell_output img")]
    assert len(alts) == sum(len(figures.pictures(cell)) for cell in notebook.cells)
    assert [alt for alt in alts if alt.startswith(UNDESCRIBED)] == [], "see docs/contributing.md"


def test_every_page_loads_only_the_sites_files_by_relative_addresses():
    for page in PAGES:
        for tag in read(page).select("a[href], link[href], [src], [srcset]"):
            address = tag.get("href") or tag.get("src") or tag.get("srcset") or ""
            if not (tag.name == "a" and urlsplit(address).scheme) and urlsplit(address).path:
                assert target(page, address).is_relative_to(SITE.resolve()), (page, address)
                assert target(page, address).is_file(), (page, address)


@pytest.mark.parametrize("screen", SCREENS)
def test_no_page_or_code_runs_off_the_screen(host, screen):
    with host.visit("index.html", **SCREENS[screen], java_script_enabled=False) as page:
        for name in PAGES:
            page.goto(host.address + name)
            assert page.evaluate(TOO_WIDE) == [], name


@pytest.mark.parametrize("screen", SCREENS)
def test_the_first_screen_has_one_start_button_and_a_picture_that_moves(host, screen):
    with host.visit("index.html", **SCREENS[screen]) as page:
        expect(page.locator(".hero .button")).to_have_text(["Start"])
        expect(page.locator(".hero .button")).to_be_in_viewport(ratio=1)
        board, reading = page.locator("#darts canvas").first, page.locator("#darts .reading")
        expect(board).to_be_in_viewport(ratio=1)
        first = board.screenshot()
        expect(reading).to_have_text(re.compile(r"/ \d\d\d "))
        page.get_by_role("button", name="Pause").click()
        assert board.screenshot() != first
        hits, darts, shown = re.match(r"4 × (\S+) / (\S+) = (\S+)", reading.inner_text()).groups()
        share = int(hits.replace(",", "")) / int(darts.replace(",", ""))
        assert float(shown) == pytest.approx(4 * share, abs=0.0051)


def test_the_picture_waits_for_a_reader_who_wants_no_motion(host):
    with host.visit("index.html", reduced_motion="reduce") as page:
        expect(page.get_by_role("button", name="Play")).to_be_visible()


@pytest.mark.parametrize(("scheme", "shade"), [("light", 255), ("dark", 20)])
def test_on_a_phone_an_explorer_is_stacked_at_nearly_full_size_in_the_theme(host, scheme, shade):
    with host.visit(LESSON, **PHONE, color_scheme=scheme) as page:
        picture = page.locator(".cell", has_text="mc.explore.importance()").locator("img").first
        assert ground(picture) == pytest.approx(shade, abs=3)
        assert picture.evaluate("image => image.clientWidth / image.naturalWidth") > 0.85


def test_the_copy_button_copies_a_cell_exactly(host):
    notebook = nbformat.read(ROOT / LESSON.replace(".html", ".ipynb"), as_version=4)
    source = next(cell.source for cell in notebook.cells if "\n\n\ndef " in cell.source)
    with host.visit(LESSON, permissions=["clipboard-read", "clipboard-write"]) as page:
        cell = page.locator(".cell_input", has_text=re.search(r"def \w+", source)[0]).first
        cell.hover()
        cell.locator(".copybtn").click()
        assert page.evaluate("navigator.clipboard.readText()") == source


def test_the_reference_opens_on_integrate_and_holds_every_public_name():
    links = read("api/index.html").select("table.api-summary td:first-child a")
    assert links[0].text == "integrate"
    assert {link.text for link in links} >= set(mclab.__all__)


def test_a_public_name_with_no_task_stops_the_build(monkeypatch):
    monkeypatch.setattr(mclab, "__all__", [*mclab.__all__, "newcomer"])
    with pytest.raises(ValueError, match="no place for newcomer"):
        api.pages()


def test_an_authors_alt_text_comes_before_the_figures_titles():
    def picture(title):
        return {"data": {"image/png": ""}, "metadata": {"mclab": {"alt": title}}}

    cell = {"metadata": {"mclab": {"alt": "Mine."}}, "outputs": [picture("One."), picture("Two.")]}
    assert figures.alt_texts(cell) == ["Mine.", "Two."]


def test_the_darts_never_open_with_an_error_of_zero(host):
    all_hit_at_first = """() => {
        const random = Math.random;
        let count = 0;
        Math.random = () => (count++ < 2000 ? 0.5 : random());
    }"""
    with host.visit("index.html", reduced_motion="reduce") as page:
        page.add_init_script(f"({all_hit_at_first})(); requestAnimationFrame = () => {{}};")
        page.emulate_media(reduced_motion="no-preference")
        page.reload()
        expect(page.locator("#darts .reading")).to_have_text(re.compile(r"4 × \d / 10 = "))


@pytest.mark.parametrize(
    ("term", "lesson"),
    [
        *[("effective sample size", "10"), ("ESS", "10"), ("R-hat", "15"), ("rhat", "15")],
        *[("CLT", "03"), ("self-normalized", "10"), ("rejection sampling", "06")],
        *[("stratification", "11"), ("autocorr", "15"), ("control variate", "08")],
    ],
)
def test_search_finds_first_the_lesson_that_teaches_a_term(host, term, lesson):
    with host.visit(f"search.html?q={term}") as page:
        first = page.locator("#search-results a").first
        expect(first).to_have_attribute("href", re.compile(f"^notebooks/{lesson}_"))
        page.evaluate("MathJax.startup.promise")
        assert not re.search(r"\\[a-zA-Z(]|\$", page.locator("#search-results").inner_text())


def test_on_a_phone_formulas_wrap_and_few_need_scrolling(host):
    overflows = []
    with host.visit("index.html", **PHONE) as page:
        for name in (name for name in PAGES if re.match(r"notebooks/\d", name)):
            page.goto(host.address + name)
            page.evaluate("window.MathJax?.startup.promise")
            assert page.locator("mjx-merror").count() == 0, name
            overflows += page.locator("div.math").evaluate_all(
                "all => all.map(each => each.scrollWidth > each.clientWidth + 1)"
            )
    assert sum(overflows) < 0.05 * len(overflows)


def test_a_quick_question_can_be_answered_on_the_page(host):
    with host.visit(LESSON) as page:
        question = page.locator(".mclab-question:has(.mclab-choices)").first
        question.locator(".mclab-choices button").first.click()
        expect(question.locator(".mclab-reply")).not_to_be_empty()
