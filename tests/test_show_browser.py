"""The HTML page and the notebook's views, in headless Chromium."""

import json
import re
import time

import pytest
import sentencepiece
from problems import error_rate
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select
from test_examples import GOLD, TEXT, spelt

import galign
from bench import chromium
from galign import Alignment
from galign.corpus.splitting import Splitting
from galign.links import examples
from galign.links.page import alignment_html

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:gold covers only")]

PAIRS = [("a b c", "x y z"), ("d e", "v w"), ("", "u"), ("f g", "s t")]
LINKS = ["0-0 1-1 2-2", "0-0", "", "0-1 1-0"]
LONG = [" ".join(f"{side}{k}" for k in range(60)) for side in ("source", "target")], [(k, k) for k in range(60)]


class Page:
    def __init__(self, browser, folder):
        self.browser, self.folder, self.visits = browser, folder, 0

    def visit(self, html):
        self.visits += 1
        (path := self.folder / f"page{self.visits}.html").write_text(html, "utf-8")
        self.browser.get(path.as_uri())

    def show(self, *given, **options):
        self.visit(galign.show(*given, **options).page())

    def devtools(self, command, **parameters):
        return self.browser.execute_cdp_cmd(command, parameters)

    def device(self, width, height, phone=False):
        self.devtools(
            "Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=phone
        )
        self.devtools("Emulation.setTouchEmulationEnabled", enabled=phone)

    def media(self, *feature):
        self.devtools(
            "Emulation.setEmulatedMedia", features=[{"name": feature[0], "value": feature[1]}] if feature else []
        )

    def one(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def each(self, selector, expression="e.textContent"):
        script = f"return [...document.querySelectorAll(arguments[0])].map(e => {expression})"
        return self.browser.execute_script(script, selector)

    def boxes(self, selector):
        return self.each(selector, "e.getBoundingClientRect().toJSON()")

    def style(self, selector, name):
        return self.each(selector, f"getComputedStyle(e).{name}")

    def press(self, *keys):
        webdriver.ActionChains(self.browser, duration=0).send_keys(*keys).perform()

    def tap(self, selector):
        [box] = self.boxes(selector)
        point = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
        self.devtools("Input.dispatchTouchEvent", type="touchStart", touchPoints=[point])
        self.devtools("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])

    def type_links(self, text):
        self.each("#typed", "(e.focus(), e.select())")
        self.press(text, Keys.ENTER)

    def saved(self):
        self.devtools("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(self.folder))
        self.press("s")
        until(lambda: (self.folder / "examples.jsonl").exists() and (self.folder / "examples.jsonl").stat().st_size)
        return self.folder / "examples.jsonl"

    @property
    def links(self):
        return self.each("#typed", "e.value")[0]

    @property
    def line(self):
        return int(self.each("#pair .card", "e.dataset.line")[0])

    @property
    def listed(self):
        return [int(line) for line in self.each("#rows b")]


def until(holds):
    deadline = time.monotonic() + 30
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def word(side, k, within="#pair .word"):
    return f'{within}[data-side="{side}"][data-at="{k}"]'


def cell(link):
    return f'td[data-link="{link}"]'


def weighed(*probabilities):
    return Alignment([(k, k) for k in range(len(probabilities))], list(probabilities), ["a", "b", "c"], ["x", "y", "z"])


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not chromium.is_installed():
        pytest.skip("needs chromium and chromedriver on PATH")
    with chromium.start(tmp_path_factory.mktemp("profile")) as chrome:
        yield chrome


@pytest.fixture
def page(browser, tmp_path):
    (page := Page(browser, tmp_path)).device(1280, 800)
    page.media()
    yield page
    browser.execute_script("try { localStorage.clear() } catch {}")
    assert browser.get_log("browser") == []


def test_the_worst_pairs_come_first_by_the_best_evidence(page):
    alignments, gold = (
        [weighed(0.99, 0.99, 0.99), weighed(0.5, 0.5, 0.5), weighed(1, 1)],
        ["0-1 1-0 2-2", "0-0 1-1 2-2"],
    )
    for given, options, name, order in [
        ([alignments], {"gold": gold}, "errors against gold", [1, 2, 3]),
        ([alignments], {}, "lowest probabilities", [2, 3, 1]),
        ([PAIRS, LINKS], {}, "most unlinked words", [2, 1, 4, 3]),
    ]:
        page.show(*given, **options)
        assert (page.each("#order :checked"), page.listed, page.line) == ([f"Worst first: {name}"], order, order[0])
    Select(page.one("#order")).select_by_visible_text("By line number")
    assert page.listed == [1, 2, 3, 4]
    page.one("#find").send_keys("É")
    assert page.listed == [2]


def test_the_page_says_what_it_holds_and_lacks(page):
    gold = ["0-0 1?1 2-1", "0-0 1-1"]
    page.show(PAIRS, LINKS, gold=gold)
    header = page.one("header").text
    for part in ["whole corpus", "4 pairs", "6 links", "3 correct, 1 wrong, 2 missed", "2 pairs without gold"]:
        assert part in header
    assert f"AER {galign.evaluate(gold, LINKS).aer:.1f}" in header and "no probabilities" in header
    for line, lack in [(3, "skipped, because a side is empty"), (4, "has no gold")]:
        page.one(f'#rows [data-line="{line}"]').click()
        assert lack in page.one(".card .warning").text
    for lines, scope in [(None, "Only lines 1 to 200 of"), ("3,7-9", "Only lines 3, 7 to 9 of")]:
        page.show(PAIRS * 51, LINKS * 51, lines=lines)
        assert scope in page.one("#scope").text


def test_any_of_many_lines_can_be_reached_and_few_are_drawn(page):
    page.show([(f"a{n} b", "x y") for n in range(1, 5001)], ["0-0"] * 5000, lines="1-")
    page.press("g4321", Keys.ENTER)
    assert page.each("#pair .word .text bdi")[0] == "a4321" and 4321 in page.listed
    assert len(page.each("*", "0")) < 500
    page.browser.refresh()
    page.press("g6000", Keys.ENTER)
    assert page.line == 4321 and "no line 6000" in page.one("#listed").text
    page.each("#list", "e.scrollTop = 1e9")
    until(lambda: 5000 in page.listed)


def test_pointing_lights_partners_and_probabilities_need_no_mouse(page):
    page.show([weighed(0.95, 0.8, 0.5)])
    assert page.each('.word[data-side="0"] .partners') == ["x", "y0.80", "z0.50"]
    for pointed, lit in [(cell("0-2"), "az"), (word(0, 1), "by"), (word(1, 0, "th"), "ax"), ("#pair h2", "")]:
        webdriver.ActionChains(page.browser, duration=0).move_to_element(page.one(pointed)).perform()
        assert page.each(".word.lit .text bdi") == list(lit) and sorted(page.each("th.lit bdi")) == list(lit)
    page.press(Keys.RIGHT)
    assert page.one("#status").text == "a ↔ x (0.95)"


def test_clicks_correct_links_and_can_be_undone(page):
    page.show(PAIRS, LINKS, lines=1)
    for selector in (word(0, 0), word(1, 1), word(1, 1), word(0, 1), cell("2-2")):
        page.one(selector).click()
    shifted = webdriver.ActionChains(page.browser, duration=0).key_down(Keys.SHIFT)
    shifted.click(page.one(cell("2-0"))).key_up(Keys.SHIFT).perform()
    assert (page.links, page.each("td .mark")) == ("0-0 0-1 2?0", ["", "+", "−", "?", "−"])
    for button, links in [("undo", "0-0 0-1"), ("undo", "0-0 0-1 2-2"), ("redo", "0-0 0-1"), ("reset", LINKS[0])]:
        page.one(f"#{button}").click()
        assert page.links == links


def test_the_keyboard_suffices(page):
    page.show(PAIRS, LINKS)
    page.press(Keys.RIGHT, Keys.RIGHT, " ", Keys.DOWN, Keys.RIGHT, Keys.ENTER)
    assert (page.line, page.links) == (2, "0-0 1-1")
    page.press("d", "x", "e", " 0?2", Keys.ENTER)
    assert (page.line, page.links) == (1, "0?2 1-1 2-2")
    page.press("e", Keys.TAB, Keys.TAB, Keys.DOWN, " ")  # past Reset, into the matrix
    assert page.links == "0?2 1-0 1-1 2-2"
    page.press("dj", "uu")
    assert (page.line, page.links) == (1, "0?2 1-1 2-2")
    [record] = map(json.loads, page.saved().read_text().splitlines())
    assert (record["corpus_line"], record["links"]) == (2, [[0, 0], [1, 1]])
    assert "1 corrected but not done" in page.one("#status").text


@pytest.mark.parametrize("text, fault", [("0-0 0:1", "“0:1” is not a link"), ("0-2", "target words to 1")])
def test_mistyped_links_are_kept_and_cannot_be_marked_as_done(page, text, fault):
    page.show(PAIRS, LINKS)
    page.type_links(text)
    page.one("#done").click()
    assert fault in page.one("#mistyped").text and (page.links, page.each("#save")) == (text, ["Save 0 done pairs"])


def test_corrections_survive_a_reload_and_a_refit_but_stay_with_their_corpus(page):
    page.show(PAIRS, LINKS)
    page.type_links("0-1 1?0")
    page.press("d")
    page.browser.refresh()
    Select(page.one("#filter")).select_by_visible_text("Done")
    assert (page.listed, page.links) == ([2], "0-1 1?0")
    page.show(PAIRS, ["", "1-1", "", ""], lines=2)
    assert (page.links, page.each(".card .badge")) == ("0-1 1?0", ["✓ done"])
    page.show([("another", "corpus"), *PAIRS[1:]], ["", *LINKS[1:]], lines=2)
    assert (page.links, page.each(".badge")) == ("0-0", [])


def test_a_page_of_other_lines_saves_the_earlier_pairs_too(page):
    for line in 2, 1:
        page.show(PAIRS, LINKS, lines=line)
        page.type_links(f"0-{line - 1}")
        page.press("d")
    records = map(json.loads, page.saved().read_text("utf-8").splitlines())
    assert [(each["corpus_line"], each["links"]) for each in records] == [(1, [[0, 0]]), (2, [[0, 1]])]


def test_without_storage_the_page_says_so_and_works(page):
    source = "Object.defineProperty(window, 'localStorage', { get() { throw new DOMException('', 'SecurityError') } })"
    script = page.devtools("Page.addScriptToEvaluateOnNewDocument", source=source)
    page.show(PAIRS, LINKS)
    page.devtools("Page.removeScriptToEvaluateOnNewDocument", **script)
    assert "will not survive a reload" in page.one("header").text
    page.type_links("0-1 1?0")
    page.press("d")
    saved = page.saved()

    page.show(PAIRS, LINKS)
    assert "reload" not in page.one("header").text and page.links == "0-0"
    page.one("#file").send_keys(str(saved))
    until(lambda: page.links == "0-1 1?0")
    page.press("?")
    page.one("#forget").click()
    assert page.links == "0-0"


@pytest.mark.parametrize("raw", [False, True], ids=["pharaoh", "raw text and jsonl"])
def test_look_correct_and_refit(page, galign_cli, write, tmp_path, raw):
    """In raw text every line opens with a bracket, so that galign's tokens are one further on than the words."""
    text = [(f"({source}", f"({target}") for source, target in TEXT] if raw else TEXT
    gold = [[(0, 0)] + [(i + 1, j + 1) for i, j in links] for links in GOLD] if raw else GOLD
    corpus = galign.read(path := write("corpus", "\n".join(map("\t".join, text))))
    first = galign.fit(corpus, tokenize=raw, device="cpu")
    options = {"format": "jsonl", "write_tokens": (tmp_path / "s", tmp_path / "t")} if raw else {}
    first.write_links(corpus, tmp_path / "links", **options)
    page.show(corpus, tmp_path / "links", lines="1-")
    done = []
    for _ in range(20):
        done.append(page.line - 1)
        page.each("#typed", f"e.value = '{spelt(gold)[done[-1]]}'")
        page.press("d")
    assert max(done) > 100

    refit = galign_cli("fit", path, *["--tokenize"] * raw, "--examples", page.saved(), "--save", tmp_path / "model")
    assert b"On the 20 lines of examples" in refit.stderr
    others = [n for n in range(len(text)) if n not in done]
    before, after = (
        error_rate(model.align([text[n] for n in others], write_tokens=True), [gold[n] for n in others])
        for model in (first, galign.load(tmp_path / "model"))
    )
    assert before > 4 and after < before / 2


def test_corrected_pieces_teach_their_words(page, tmp_path):
    with open(tmp_path / "spm", "wb") as model:
        sentencepiece.SentencePieceTrainer.train(
            sentence_iterator=iter(["ab c"]), model_writer=model, model_type="char", minloglevel=2
        )
    page.show([("ab c", "x y")], [""], source_spm=tmp_path / "spm")
    assert page.each('.word[data-side="0"] .text bdi') == list("▁ab▁c")
    page.type_links("2-1 4-0")
    page.press("d")
    given = examples.read_examples(page.saved())
    assert examples.example_lines(given, galign.read(["ab c"], ["x y"]), 9, Splitting()).gold.sure == {
        (0, 0, 1),
        (0, 1, 0),
    }


def test_text_stays_text_and_nothing_is_fetched(page, write):
    tokens = [
        "</script><script>document.title=1</script>",
        "<!--<script>",
        '"><img/src=x>',
        "&amp;",
        "{data}",
        "\udcff\x1b",
    ]
    pairs = [(" ".join(tokens), "\u202ex")]
    with pytest.warns(galign.GalignWarning, match="not UTF-8"):
        page.show(pairs, write("<img src=x>{style}", "0-0 2-0 5-0\n"))
    assert page.each(".word .text bdi") == [*tokens[:-1], r"\xff\x1b", r"\u202ex"]
    assert page.browser.title == "<img src=x>{style}" and not page.each("[src]")
    page.press("d")
    given = examples.read_examples(page.saved())
    assert len(examples.example_lines(given, galign.read(pairs), 9, Splitting()).gold.sure) == 3
    assert page.browser.execute_script("return performance.getEntriesByType('resource')") == []


def test_a_side_has_one_direction_and_names_keep_theirs(page):
    pairs = [("the cat sleeps", "החתול ישן עכשיו"), ("a b", "Windows ( IT ) UTF - 8 של BBC .")]
    page.device(1800, 800)
    page.show(pairs, ["", ""], lines=2)

    def from_the_left(selector):
        lefts = [box["x"] for box in page.boxes(selector)]
        return sorted(range(len(lefts)), key=lefts.__getitem__)

    assert from_the_left('.word[data-side="0"]') == [0, 1]
    assert from_the_left('.word[data-side="1"]') == [9, 8, 7, 0, 1, 2, 3, 4, 5, 6]
    assert from_the_left('th[data-side="1"]') == [9, 8, 7, 6, 5, 4, 3, 2, 1, 0]
    page.one('[data-turn="1"]').click()
    assert from_the_left('.word[data-side="1"]') == list(range(10))


def test_a_phone_shows_everything_and_is_corrected_by_touch(page):
    page.device(390, 800, phone=True)
    page.show([LONG[0], ("w" * 300, "x")], [LONG[1], "0-0"])
    scrolling = "/auto|scroll/.test(getComputedStyle(e).overflow) && !e.matches('textarea')"
    assert not any(page.each("#desk, #desk *", scrolling)) and len(page.each("td .mark")) == 60
    assert page.each("html", "e.scrollWidth") == [390]
    assert min(box["width"] for box in page.boxes("td")) >= 24
    page.tap(word(0, 2))
    until(lambda: page.each('#tray [aria-pressed="true"]') == ["target2"])
    page.tap(word(1, 5, "#tray button"))
    until(lambda: "2-2 2-5 3-3" in page.links)
    page.browser.execute_script("scrollTo(0, 1500)")
    assert all(0 < box["top"] < 800 for box in page.boxes("#legend, #done"))
    page.tap("#done")
    until(lambda: page.line == 2)
    assert page.each("html", "e.scrollWidth") == [390]


def luminance(colour):
    channels = [int(value) / 255 for value in re.findall(r"\d+", colour)[:3]]
    linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]


def contrast(*colours):
    low, high = sorted(map(luminance, colours))
    return (high + 0.05) / (low + 0.05)


@pytest.mark.parametrize("feature", [(), ("prefers-color-scheme", "dark"), ("forced-colors", "active")], ids=str)
def test_every_scheme_is_legible_and_the_legend_has_the_cells_marks(page, feature):
    page.media(*feature)
    page.show([weighed(0.95, 0.8), weighed(0.95, 0.8, 0.5)], gold=["0-0 1-2 2?2"])
    [paper] = page.style("body", "backgroundColor")
    assert (luminance(paper) < 0.1) == ("dark" in feature)
    assert all(contrast(colour, paper) >= 4.5 for colour in page.style("h2, .note, .partner, small, .legend", "color"))
    assert contrast(page.style("td", "borderBottomColor")[0], paper) > (3 if "active" in feature else 1.3)
    assert set(page.style("td", "borderBottomWidth")) == {"1px"}
    look = "(s => [e.textContent, s.backgroundColor, s.color, s.opacity])(getComputedStyle(e))"
    for _ in range(2):
        assert page.each("td .mark", look) == page.each("#legend .mark", look)
        page.press("j")
    high, middle, low = (box["width"] for box in page.boxes("td .mark"))
    assert high > middle > low > 0


def test_paper_gets_the_listed_pairs_whole(page):
    page.show([LONG[0], *PAIRS], [LONG[1], *LINKS])
    measure = """addEventListener("beforeprint", () => window.printed = {
        lines: [...document.querySelectorAll("#printed .card")].map(card => +card.dataset.line),
        marks: document.querySelectorAll("#printed td .mark").length })"""
    page.browser.execute_script(measure)
    page.browser.print_page()
    assert page.browser.execute_script("return printed") == {"lines": [3, 1, 2, 5, 4], "marks": 66}
    page.device(680, 900)
    page.devtools(
        "Emulation.setEmulatedMedia", media="print", features=[{"name": "prefers-color-scheme", "value": "dark"}]
    )
    page.browser.execute_script("dispatchEvent(new Event('beforeprint'))")
    assert all(0 <= box["left"] < box["right"] <= 680 for box in page.boxes("#printed :is(table, .word)"))
    assert page.style("body", "backgroundColor") == ["rgb(255, 255, 255)"] and not page.one("nav").is_displayed()


def test_a_notebook_gets_the_working_page_in_a_frame(page):
    page.visit('<meta charset="utf-8">' + galign.show(PAIRS, LINKS)._repr_html_())
    page.browser.switch_to.frame(0)
    page.one(cell("1-1")).click()
    page.press("jk")
    assert page.links == "0-0 1-1"
    page.browser.switch_to.default_content()


def test_an_alignments_matrix_scrolls_under_its_words(page):
    tokens = [f"w{k}" for k in range(1100)]
    page.visit(alignment_html(tokens, tokens, [(1099, 1099)]))
    page.each(".galign-matrix", "e.scrollTo(1e6, 1e6)")
    box, link, row, column = (
        page.boxes(selector)[0]
        for selector in (".galign-matrix", "td[data-i]", 'th[data-i="1099"]', 'th[data-j="1099"]')
    )
    assert box["width"] < 1280
    assert (row["x"], column["y"]) == pytest.approx((box["x"], box["y"]), abs=1)
    assert (link["x"], link["y"]) == pytest.approx((column["x"], row["y"]), abs=1)


def test_an_alignments_matrix_leaves_its_notebook_alone(page):
    host = '<meta charset="utf-8"><table id="host"><thead><tr><th><bdi>a</bdi></thead><tr><td>b</table>'
    styles = "(style => [...style].map(name => style.getPropertyValue(name)))(getComputedStyle(e))"
    page.visit(host)
    before = page.each("#host *", styles)
    page.visit(host + alignment_html(["a"], ["x", "y"], [(0, 0), (0, 1)], [0.5, 0.9]))
    assert page.each("#host *", styles) == before
    weak, strong = (float(colour[:-1].split()[-1]) for colour in page.style(".galign td", "backgroundColor"))
    assert 0 < weak < strong and page.boxes(".galign td")[0]["width"] == 24
