"""The HTML page and the notebook fragment, in headless Chromium."""

import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

from galign.links.page import alignment_html, page_html
from galign.links.picture import Picture

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1000,800"
)


def page(pictures, title):
    return "".join(page_html(pictures, title))


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not chromium or not driver:
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in [*FLAGS.split(), f"--user-data-dir={tmp_path_factory.mktemp('profile')}"]:
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # Chromium's sandbox refuses root
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


@pytest.fixture
def visit(browser, write):
    """Open HTML, and return a function from a CSS selector to its elements."""

    def open_page(html):
        browser.get(write("page.html", html).as_uri())
        return lambda selector: browser.find_elements(By.CSS_SELECTOR, selector)

    yield open_page
    assert browser.get_log("browser") == []


def test_hover_lights_linked_words(browser, visit):
    pair = ["a", "b"], ["x", "y", "z"], {(0, 2): 0.9, (1, 0): 0.5, (1, 1): 0.5}
    find = visit(page([Picture(*pair, 1), Picture(*pair, 2)], "links"))
    for pointed, lit in [('td[data-j="2"]', "az"), ('span[data-i="1"]', "bxy"), ('th[data-j="0"]', "bx"), ("h2", "")]:
        webdriver.ActionChains(browser, duration=0).move_to_element(find(pointed)[0]).perform()
        assert [word.text for word in find("span.lit")] == list(lit)
        assert sorted(word.text for word in find("th.lit")) == list(lit)


def test_likelier_links_are_darker(visit):
    find = visit(page([Picture(["a"], ["x", "y"], {(0, 0): 0.5, (0, 1): 0.9}, 1)], "links"))
    weak, strong = (float(cell.value_of_css_property("background-color")[:-1].split()[-1]) for cell in find("td"))
    assert 0 < weak < strong


def test_text_stays_text_and_nothing_is_fetched(browser, visit):
    tokens = ["<script>document.title=1</script>", '"><img/src=x>', "&amp;", "{style}", "</table>"]
    find = visit(page([Picture(tokens, tokens, {(k, k): None for k in range(5)}, 1)], "</title><img src=x>"))
    assert [word.text for word in find("p span")] == tokens * 2
    assert tokens[1] in find('td[data-i="1"]')[0].get_attribute("title")
    assert browser.title == "</title><img src=x>"
    assert not find("[src]")
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []


def test_right_to_left_runs_from_the_right(visit):
    find = visit(page([Picture(["猫", "が", "寝る"], ["BBC", "החתול", "ישן"], {(0, 1): None}, 1)], "links"))
    for selector, rtl in [("span[data-i]", False), ("span[data-j]", True), ("th[data-j]", True)]:
        lefts = [word.rect["x"] for word in find(selector)]
        assert len(set(lefts)) == 3
        assert lefts == sorted(lefts, reverse=rtl)


def test_gold_overlay_has_a_mark_for_each_verdict(browser, galign_cli, write, tmp_path):
    inputs = write("corpus", "a b ||| x y\n"), write("links", "0-0 0-1\n"), "--gold", write("gold", "0-0 1-0 1?1\n")
    assert galign_cli("show", *inputs, "-o", tmp_path / "out.html").returncode == 0
    browser.get((tmp_path / "out.html").as_uri())
    assert [cell.text for cell in browser.find_elements(By.TAG_NAME, "td")] == ["●", "×", "○", "◇"]
    assert "wrong" in browser.find_element(By.TAG_NAME, "header").text


def test_a_long_pair_scrolls_under_its_words(browser, visit):
    tokens = [f"w{k}" for k in range(1100)]
    find = visit(page([Picture(tokens, tokens, {(1099, 1099): None}, 1)], "links"))
    browser.execute_script("arguments[0].scrollTo(1e6, 1e6)", find(".galign-matrix")[0])
    box, cell, row, column = (
        find(selector)[0].rect
        for selector in (".galign-matrix", "td[data-i]", 'th[data-i="1099"]', 'th[data-j="1099"]')
    )
    assert box["width"] < 1000
    assert (row["x"], column["y"]) == pytest.approx((box["x"], box["y"]), abs=1)
    assert (cell["x"], cell["y"]) == pytest.approx((column["x"], row["y"]), abs=1)


def test_the_fragment_leaves_its_notebook_alone(browser, visit):
    host = '<meta charset="utf-8"><table><thead><tr><th><bdi>a</bdi></th></tr></thead><tr><td>b</td></tr></table>'
    styles = (
        "return [...document.querySelector('table').querySelectorAll('*')].map(element => {"
        "const style = getComputedStyle(element); return [...style].map(name => style.getPropertyValue(name)) })"
    )
    visit(host)
    before = browser.execute_script(styles)
    find = visit(host + alignment_html(["a"], ["x"], [(0, 0)], [0.9]))
    assert browser.execute_script(styles) == before
    assert find(".galign td")[0].rect["width"] == 24
