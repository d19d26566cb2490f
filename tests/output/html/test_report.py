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
    page, trouble = browser.new_page(), []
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
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    return page, set(page.eval_on_selector_all("figure", "all => all.map(f => f.dataset.plot)"))


def test_a_single_series_in_the_browser(browser, command, tmp_path):
    path = tmp_path / "report.html"
    options = ("--battery", "default", "--test", "e-backtest", "--simulations", "999")
    assert command("run", EXAMPLES / "sp500_historical.csv", *options, "--report", path).status == 0
    page, plots = opened(browser, path)
    assert plots == SERIES_PLOTS
    assert page.inner_text("#verdict").startswith("Rejected at the 5% level")
    text = page.inner_text("body")
    order = [
        "Rejected at",
        "How the input was read",
        "Is the number of violations right?",
        "Kupiec (1995)",
        "Loss / VaR",
        "2008-09-29",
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
    found = compare(frame.replace({"model": names}))
    found.report(tmp_path / "report.html")
    page, plots = opened(browser, tmp_path / "report.html")
    assert plots == {"ranking", "cumulative-scores", "murphy-var", "murphy-es", "score-split"}
    assert page.inner_text("#verdict").startswith("Cannot tell them apart")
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
    page.get_by_role("button", name="Portfolio").click()
    assert names_shown(page)[-3:] == ["desk 57", "desk 58", "desk 59"]
    page.get_by_role("button", name="frtb-desk").press("Enter")
    assert names_shown(page)[-48:-46] == ["desk 12", "desk 13"]


def test_the_overview_filters(browser, book_page):
    page, _ = opened(browser, book_page)
    page.get_by_label("Find").fill("[RED]")
    assert (names_shown(page), page.inner_text("#shown")) == (["[red]"], "1 of 60")
    page.get_by_label("Find").fill("")
    page.get_by_label("Show").select_option("breach")
    assert set(names_shown(page)) == {f"desk {n}" for n in range(10, 60)}
    page.get_by_label("Show").select_option("incomplete")
    assert names_shown(page) == ["desk 59"]


def test_the_overview_has_a_row_for_a_period_that_was_not_tested(browser, tmp_path):
    book = pd.concat([dated_desk(name="a"), dated_desk(name="<b>")[:195]])
    results = run(book, battery="basel", by="quarter", fail_on="incomplete")
    results.report(tmp_path / "report.html")
    page, _ = opened(browser, tmp_path / "report.html")
    page.get_by_label("Show").select_option("incomplete")
    assert names_shown(page) == results.absent == ["<b> in 2025-Q4"]
    assert "INCOMPLETE: not tested" in page.locator("#series tbody tr:visible").inner_text()


def test_every_desk_opens_and_its_text_stays_text(browser, book_page):
    page, _ = opened(browser, book_page)
    for link in page.locator("#series a").all():
        name = link.inner_text()
        # A real click first scrolls back to the table, which takes far longer. Other tests click.
        link.dispatch_event("click")
        heading = page.locator(f"{link.get_attribute('href')} h2")
        assert heading.inner_text().splitlines() == [name, "Back to the overview"]
    # It is not among the five worst, so the script had to unpack it.
    section = page.locator("section.portfolio", has=page.get_by_role("heading", name="desk 21 "))
    text = section.inner_text()
    assert "1 actual, 21 hypothetical in 250 days" in text
    assert "Violations by hypothetical P&L: 21 at 97.5% (6.25 expected); 21 at 99%" in text
    assert "exceptions at 97.5%: 21" in text
    assert section.locator("td", has_text="<img src=x").count() == 2 * 22
    assert section.locator(".sketch .other").get_attribute("d").count("M") == 21
    assert page.locator("img[src=x], section script").count() == 0


def test_the_plot_marks_what_the_headline_counts():
    frame = dated_desk([1, 2, 3], range(10, 21)).assign(excluded=lambda f: f.index == 10)
    frame.loc[100, "pnl"] = np.nan
    results = run(frame, battery="frtb")
    assert "4 at 99% (2.5 expected; 1 for missing data)" in repr(results)
    assert "11 at 99% (2.5 expected; 10 after exclusions)" in repr(results)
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
        *("Portfolio", "2025-Q4", "2026-Q1", "2026-Q2", "2026-Q3"),
        *("a", "green", "0"),
    ]
    assert "6 actual, 0 hypothetical in 250 days, plus factor 0.50" in page.inner_text("#series")
