import os
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from scipy import stats

import tailcheck as tc
from tailcheck._output.plots import canvas
from tests.reference_bank import write_bank
from tests.support import EXAMPLES, ROOT, compare, dated_desk, normal_model, registry, run

AWKWARD = ["$x^$", "<script>alert(1)</script>", "=1+1", "[red]"]
SERIES_PLOTS = {
    "pnl",
    "pit-histogram",
    "tail-distribution",
    "kernels",
    "risk-map",
    "rolling-exceptions",
    "e-process",
}


@pytest.fixture(scope="module")
def browser():
    found = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if found is None:
        assert not os.environ.get("CI"), "CI must open the report in Chromium"
        pytest.skip("no Chromium on PATH, so the report was not opened in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=found)
        yield launched
        launched.close()


def opened(browser, path):
    page, trouble = browser.new_page(viewport={"width": 1440, "height": 900}), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.on(
        "request",
        lambda r: r.url == path.as_uri() or r.url.startswith("data:") or trouble.append(r.url),
    )
    page.goto(path.as_uri())
    assert trouble == []
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    for width in (390, 1440):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    return page, set(page.eval_on_selector_all("figure", "all => all.map(f => f.dataset.plot)"))


def on_first_screen(element):
    box = element.bounding_box()
    return box["x"] >= 0 and box["x"] + box["width"] <= 1440 and box["y"] + box["height"] <= 900


@pytest.fixture(scope="module")
def pack(tmp_path_factory):
    """The reference bank's quarterly pack, and its results."""
    folder = tmp_path_factory.mktemp("bank")
    planted = write_bank(folder, seed=1)
    options = {"registry": folder / "registry.yaml", "by": "quarter", "rolling": 250}
    results = run(folder / "book.csv", "kupiec", battery="standard:frtb", **options)
    results.report(folder / "pack.html")
    return folder / "pack.html", results, planted


def test_the_quarterly_pack(browser, pack):
    path, results, planted = pack
    page, _ = opened(browser, path)
    latest = results.verdicts_frame().query("period == '2025-Q4' and standing == 'act'")
    cards = page.locator(".card").all()
    assert [each.locator("h3").inner_text() for each in cards] == latest["series"].tolist()
    year = pd.read_csv(path.with_name("book.csv")).groupby("desk").tail(250)
    worst = (-year["hypothetical_pnl"] > year["var_99"]).groupby(year["desk"]).sum().idxmax()
    assert worst in planted.values()
    assert cards[0].locator("h3").inner_text().endswith(f"/{worst}")
    for card in cards:
        assert on_first_screen(card)
        assert card.locator(".chart .bars").first.get_attribute("d").count("M") == 250
        assert re.search(r"\d", card.locator(".why").inner_text())
    assert on_first_screen(page.get_by_text("40 desks in 2025-Q4, 250 days to 2025-12-31"))

    assert page.locator(".history").count() == 9
    for width in (1440, 390):
        page.set_viewport_size({"width": width, "height": 900})
        for heading in page.locator(".history thead th:last-child").all():
            box = heading.bounding_box()
            assert (heading.inner_text(), box["x"] + box["width"] <= width) == ("2025-Q4", True)
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True))) <= 12


def test_red_is_only_for_action_and_a_sign_goes_with_each_colour(browser, pack):
    page, _ = opened(browser, pack[0])
    looks = page.evaluate(
        """() => Object.fromEntries([...document.querySelectorAll(".legend .pill")].map(each => [
            each.dataset.standing,
            [getComputedStyle(each).backgroundColor, getComputedStyle(each, "::before").content],
        ]))"""
    )
    assert len({sign for _, sign in looks.values()}) == 5
    red_outside_action = page.evaluate(
        """red => [...document.querySelectorAll("main *")].filter(each => {
            const style = getComputedStyle(each);
            return [style.color, style.backgroundColor, style.stroke].includes(red)
                && !each.closest("[data-standing=act], [data-tone=act], [data-state=act]");
        }).map(each => each.outerHTML)""",
        looks["act"][0],
    )
    assert red_outside_action == []


def test_a_desk_opens_by_keyboard(browser, pack):
    page, _ = opened(browser, pack[0])
    link = page.locator("#series a").nth(20)
    link.press("Enter")
    section = page.locator(f"{link.get_attribute('href')}:focus")
    assert section.locator("h2").inner_text().startswith(link.inner_text().replace("\n", ""))
    assert "The rules in each period" in section.inner_text()


def test_columns_left_of_the_desk_group_it(tmp_path):
    desks = {"a": "Rates", "b": "Rates", "EUR/USD": "FX"}
    frames = [dated_desk(name=name) for name in desks]
    book = pd.concat(frames)
    book.insert(1, "business", book["desk"].map(desks))
    run(book, "kupiec").report(tmp_path / "report.html")
    groups = re.findall(r'class="chips"><h3>(\w+)', (tmp_path / "report.html").read_text())
    assert groups == ["FX", "Rates"]


def test_the_title_comes_from_the_flag_the_keyword_or_the_file(command, tmp_path):
    path, own = tmp_path / "report.html", tmp_path / "own.yaml"
    own.write_text("report: {title: From the file}")
    dated_desk().drop(columns="pnl").assign(hit_99=0)[["hit_99"]].to_csv(tmp_path / "data.csv")
    arguments = ("run", tmp_path / "data.csv", "--test=kupiec", "--registry", own, "--report", path)
    command(*arguments)
    assert "<h1>From the file</h1>" in path.read_text()
    command(*arguments, "--title", "<Q4>")
    assert "<title>&lt;Q4&gt;</title>" in path.read_text()
    results = run(tmp_path / "data.csv", "kupiec", title="Of the run")
    for title, shown in ((None, "Of the run"), ("Of the page", "Of the page")):
        results.report(path, title=title)
        assert f"<h1>{shown}</h1>" in path.read_text()


def test_a_report_is_not_written_under_another_format_s_name(command, tmp_path):
    for arguments in (("run", "absent.csv"), ("compare", "absent.csv"), ("diff", "a", "b")):
        done = command(*arguments, "--report", tmp_path / "pack.docx")
        assert (done.status, f"Name it {tmp_path / 'pack.html'}" in done.err) == (2, True)
    with pytest.raises(tc.TailcheckError, match="a report is an HTML page"):
        run(dated_desk(), "kupiec").report(tmp_path / "pack.pdf")
    assert list(tmp_path.iterdir()) == []


def test_one_window_is_no_history():
    assert "rolling-exceptions" not in run(dated_desk(), battery="basel").plots()
    assert "rolling-exceptions" in run(dated_desk(days=251), battery="basel").plots()


def test_a_single_series_in_the_browser(browser, command, tmp_path):
    path = tmp_path / "report.html"
    options = ("--battery", "default", "--test", "e-backtest", "--simulations", "999")
    assert command("run", EXAMPLES / "sp500_historical.csv", *options, "--report", path).status == 0
    page, plots = opened(browser, path)
    assert plots == SERIES_PLOTS
    assert page.inner_text("#verdict").startswith("Needs action Rejected: risk is understated")
    assert on_first_screen(page.locator("#verdict .chart"))
    text = page.inner_text("body")
    order = [
        "17 violations",
        "Is the number of violations right?",
        "Kupiec (1995)",
        "Loss / VaR",
        "2008-09-29",
        "How the input was read",
        "SHA-256",
    ]
    assert re.search(".*".join(map(re.escape, order)), text, re.DOTALL)
    assert page.pdf().startswith(b"%PDF")


def test_portfolios_with_awkward_names_in_the_browser(browser, tmp_path):
    results = run(normal_model(260, scale=1.3, portfolios=AWKWARD), "kupiec", "cusum")
    results.report(tmp_path / "report.html")
    page, plots = opened(browser, tmp_path / "report.html")
    assert {"violation-map", "cusum", "pnl"} <= plots
    assert all(name in page.inner_text("#overview") for name in AWKWARD)
    assert page.locator("script").count() == 1


def test_a_power_study_in_the_browser(browser, command, tmp_path):
    path = tmp_path / "power.html"
    assert (
        command(
            "power", "--scenario", "t5", "--days", "250,500", "--test", "kupiec", "--report", path
        ).status
        == 0
    )
    page, plots = opened(browser, path)
    assert plots == {"power"}
    assert "the verdict rejects" in page.inner_text("#verdict")


def test_a_comparison_in_the_browser(browser, tmp_path):
    frame = pd.read_csv(EXAMPLES / "sp500_models.csv")
    names = dict(zip(frame["model"].unique(), AWKWARD, strict=False))
    found = compare(frame.replace({"model": names}), by="year")
    found.report(tmp_path / "report.html")
    page, plots = opened(browser, tmp_path / "report.html")
    assert plots == {"ranking", "cumulative-scores", "murphy-var", "murphy-es", "score-split"}
    assert page.inner_text("#verdict").startswith("On these days")
    assert "Worse on those days" in page.inner_text("body")
    assert all(name in page.inner_text(".matrix") for name in names.values())
    assert page.locator("script").count() == 0

    found.save(tmp_path / "result.json")
    assert set(tc.Comparison.load(tmp_path / "result.json").plots()) == {"ranking", "score-split"}


def test_a_comparison_of_a_book_in_the_browser(browser, command, tmp_path):
    path, options = tmp_path / "report.html", ("--challenger", "ewma", "--battery", "basel")
    assert command("compare", EXAMPLES / "portfolios.csv", *options, "--report", path).status == 0
    page, _ = opened(browser, path)
    assert "has the best mean rank" in page.inner_text("#verdict")
    assert page.locator("section.portfolio").count() == 3


@pytest.mark.long
def test_a_thousand_portfolios_stay_under_ten_megabytes(browser, tmp_path):
    pnl, hpl = np.random.default_rng(0).standard_t(5, (2, 1000, 1000)) * 1e5
    book = {
        "pnl": pnl,
        "hpl": hpl,
        "var_975": 2e5,
        "var_99": 3e5,
        "pit": stats.t.cdf(-pnl / 1e5, 5),
    }
    run(book, "kupiec", "ZU", "cusum", "frtb-desk").report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert len(page) < 10**7
    assert page.index('id="overview"') < page.index('class="portfolio"')
    assert page.count('data-plot="pit-histogram"') == 5
    shown, _ = opened(browser, tmp_path / "report.html")
    shown.locator("#series a").last.click()
    assert "Violations of the 99% VaR" in shown.inner_text("#series-999:has(h2)")
    assert "most severe of" in shown.inner_text("#series-999")


def test_plots_from_python_show_the_data_and_keep_names_as_text(tmp_path):
    frame = normal_model(260, scale=1.5, portfolios=AWKWARD)
    results = run(frame, "kupiec")
    figure = results.plots()["violation-map"]
    figure.savefig(tmp_path / "map.png")
    assert set(AWKWARD) <= {text.get_text() for text in figure.findobj(Text)}
    own = frame[frame["portfolio"] == "=1+1"]
    markers = results.plots("=1+1")["pnl"].axes[0].collections[-1].get_offsets()
    assert markers[:, 1].tolist() == own["pnl"][own["pit"] > 0.99].tolist()


@pytest.fixture
def one_japanese_letter(monkeypatch):
    """Whatever the machine has. Matplotlib comes with STIX, whose only kana is の."""
    monkeypatch.setattr(canvas, "_EAST_ASIAN", ("STIXGeneral",))
    monkeypatch.setattr(canvas, "_family_for", canvas._family_for.__wrapped__)


@pytest.mark.usefixtures("one_japanese_letter")
def test_a_name_is_drawn_in_a_font_that_has_it_or_else_spelt_out(tmp_path, recwarn):
    results = run(normal_model(260, portfolios=["FXの", "金利デスク"]), "kupiec", "cusum")
    results.report(tmp_path / "report.html")
    assert "(2) is 金利デスク." in (tmp_path / "report.html").read_text()
    drawn, spelt_out = results.plots()["violation-map"].axes[0].get_yticklabels()
    assert (drawn.get_text(), drawn.get_fontfamily()) == ("FXの", ["DejaVu Sans", "STIXGeneral"])
    assert spelt_out.get_text() == "(2)"
    assert not [warning for warning in recwarn if "Glyph" in str(warning.message)]


def test_a_plugins_plot_appears_and_a_broken_one_is_reported(tmp_path):
    own = tc.Registry(ROOT / "registry.yaml")
    own.register(
        tc.Plot("ours", "Ours", "", lambda axes, data: bool(axes.plot(data.sample.pit[0]))),
        tc.Plot("broken", "Broken", "", lambda axes, data: 1 / 0),
    )
    with pytest.warns(tc.TailcheckWarning, match="the plot 'broken' raised ZeroDivisionError"):
        run(normal_model(), "kupiec", registry=own).report(tmp_path / "report.html")
    assert 'data-plot="ours"' in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    "data",
    [{"hit_99": [0] * 300}, {"pit": [1.0, np.nan, 0.2]}, {"pnl": [-3.0], "var_99": [0.0]}],
    ids=list,
)
def test_sparse_data_still_give_a_report(data, tmp_path, recwarn):
    results = tc.run(data, battery="classic", simulations=99, registry=registry())
    results.report(tmp_path / "report.html")
    assert not [warning for warning in recwarn if "plot" in str(warning.message)]
    assert "Violations of the 99% VaR" in (tmp_path / "report.html").read_text()


@pytest.fixture(scope="module")
def book_page(tmp_path_factory):
    """Desk n has n hypothetical exceptions. The first four have awkward names and comments."""
    names = [*AWKWARD, *(f"desk {n}" for n in range(4, 60))]
    desks = [dated_desk([1], range(0, 2 * n, 2), name=name) for n, name in enumerate(names)]
    book = pd.concat([*desks[:-1], desks[-1][:-1]]).assign(comment="<img src=x onerror=alert(1)>")
    path = tmp_path_factory.mktemp("book") / "report.html"
    run(book, "frtb-desk", "kupiec", battery="crr").report(path)
    return path


def names_shown(page):
    return page.locator("#series tbody tr:visible td:first-child").all_inner_texts()


def test_the_overview_sorts(browser, book_page):
    page, _ = opened(browser, book_page)
    page.get_by_role("button", name="99% hypothetical").click()
    assert names_shown(page)[:12] == [*AWKWARD, *(f"desk {n}" for n in range(4, 12))]
    page.get_by_role("button", name="99% hypothetical").click()
    assert names_shown(page)[:2] == ["desk 59", "desk 58"]
    page.get_by_role("button", name="Desk", exact=True).click()
    assert names_shown(page)[-3:] == ["desk 57", "desk 58", "desk 59"]
    page.get_by_role("button", name="frtb-desk").press("Enter")
    assert names_shown(page)[-48:-46] == ["desk 12", "desk 13"]


def test_the_overview_filters(browser, book_page):
    page, _ = opened(browser, book_page)
    page.get_by_label("Find").fill("[RED]")
    assert (names_shown(page), page.inner_text("#shown")) == (["[red]"], "1 of 60")
    page.get_by_label("Find").fill("")
    page.get_by_label("Show").select_option("act")
    assert set(names_shown(page)) == {f"desk {n}" for n in range(10, 60)}
    page.get_by_label("Show").select_option("watch")
    assert names_shown(page) == [f"desk {n}" for n in range(9, 4, -1)]
    assert "Also lacking data: desk 59." in page.inner_text("#verdict")


def test_the_overview_has_a_row_for_a_period_that_was_not_tested(browser, tmp_path):
    book = pd.concat([dated_desk(name="a"), dated_desk(name="<b>")[:195]])
    results = run(book, battery="basel", by="quarter", fail_on="incomplete")
    results.report(tmp_path / "report.html")
    page, _ = opened(browser, tmp_path / "report.html")
    page.get_by_label("Show").select_option("data")
    assert (names_shown(page), results.absent) == (["<b>"], ["<b> in 2025-Q4"])
    assert "not tested after 2025-Q3" in page.locator("#series tbody tr:visible").inner_text()


def test_every_desk_opens_and_its_text_stays_text(browser, book_page):
    page, _ = opened(browser, book_page)
    for link in page.locator("#series a").all():
        # A real click first scrolls back to the table, which takes far longer. Other tests click.
        link.dispatch_event("click")
        heading = page.locator(f"{link.get_attribute('href')} h2")
        assert heading.inner_text().startswith(f"{link.inner_text()} 2")
    # It is not among the five worst, so the script had to unpack it.
    section = page.locator("section.portfolio", has=page.get_by_role("heading", name="desk 21 "))
    text = section.inner_text()
    assert "1 actual, 21 hypothetical in 250 days" in text
    assert "97.5% 1 21 6.25" in " ".join(text.split())
    assert "exceptions at 97.5%: 21" in text
    assert section.locator("td", has_text="<img src=x").count() == 2 * 22
    assert section.locator(".sketch .other").first.get_attribute("d").count("M") == 21
    assert page.locator("img[src=x], section script").count() == 0


def test_the_plot_marks_what_the_headline_counts():
    frame = dated_desk([1, 2, 3], range(10, 21)).assign(excluded=lambda f: f.index == 10)
    frame.loc[100, "pnl"] = np.nan
    results = run(frame, battery="frtb")
    assert "99% 4 (1 for missing data) 11 (10 after exclusions) 2.5" in " ".join(
        repr(results).split()
    )
    marks = results.plots()["pnl"].axes[0].collections[1:]
    assert {each.get_label(): len(each.get_offsets()) for each in marks} == {
        "Actual violation (4)": 4,
        "Hypothetical violation (11)": 11,
        "of these, missing data (1)": 1,
        "of these, excluded (1)": 1,
    }


def test_a_history_is_a_table_of_desks_by_quarter(browser, tmp_path):
    book = pd.concat([dated_desk(range(270, 276), name=name, days=400) for name in "ab"])
    run(book, battery="crr", by="quarter", rolling=250).report(tmp_path / "report.html")
    page, _ = opened(browser, tmp_path / "report.html")
    assert page.inner_text(".history").split()[:8] == [
        *("Desk", "2025-Q4", "2026-Q1", "2026-Q2", "2026-Q3"),
        *("a", "0", "6"),
    ]
    cells = page.locator(".history tbody tr").first.locator("td").all()
    assert [each.get_attribute("data-standing") for each in cells] == ["clear", *["watch"] * 3]
    assert "6 actual, 0 hypothetical in 250 days, plus factor 0.50" in page.inner_text("#series")
