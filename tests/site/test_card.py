"""The card prints on two sheets, and the glossary does not take a lesson's place in the search."""

import re

import pytest
from playwright.sync_api import expect

CARD = "notebooks/appendix_card_and_glossary.html"


def sheets(page, paper):
    return len(re.findall(rb"/Type /Page\b", page.pdf(format=paper)))


def test_the_card_prints_by_itself_on_two_sheets(host):
    with host.visit(CARD) as page:
        page.evaluate("MathJax.startup.promise")
        page.evaluate("document.fonts.ready")
        assert page.locator("mjx-merror").count() == 0
        page.emulate_media(media="print")
        expect(page.locator("#glossary")).to_have_css("break-before", "page")
        page.locator("#glossary").evaluate("glossary => glossary.remove()")
        assert [sheets(page, paper) for paper in ("A4", "Letter")] == [2, 2]


@pytest.mark.parametrize(("term", "lesson"), [("delta method", "03"), ("burn-in", "15")])
def test_search_puts_the_glossary_below_the_lesson(host, term, lesson):
    with host.visit(f"search.html?q={term}") as page:
        results = page.locator("#search-results a")
        expect(results.first).to_have_attribute("href", re.compile(f"^notebooks/{lesson}_"))
        expect(page.locator(f"#search-results a[href^='{CARD}']")).to_have_count(1)
