import numpy as np
import plotly.graph_objects as go

from foreshape.reports.page import BLUE, Report, line
from tests.browser.scenery import MARKUP, expect, trace

PLOT = "figure > div"


def open_report(page, report, tmp_path):
    report.save(tmp_path / "report.html")
    page.context.set_offline(True)
    page.goto((tmp_path / "report.html").as_uri())
    page.wait_for_selector("html[data-drawn]", state="attached")


def test_names_stay_text_in_the_page_and_in_plots(page, tmp_path):
    name = f'{MARKUP}</script><!-- <a href="https://example.com">x</a>'
    report = Report(name, name)
    report.section(name)
    report.text(name)
    report.code(name)
    report.facts({name: name})
    report.table([name], [[name]])
    figure = go.Figure([go.Bar(x=[name], y=[1], name=name, showlegend=True)], {"yaxis_title": name})
    report.plot(figure.add_annotation(text=name), name)
    report.gallery([(name, go.Figure(line([1, 2])))])
    open_report(page, report, tmp_path)

    for place in ("h1", "h2", "h3", "pre", "dt", "dd", "th", "td", "figcaption"):
        expect(page.locator(place)).to_have_text(name)
    for place in (".legendtext", ".ytitle", ".annotation-text", ".xtick"):
        expect(page.locator(place).first).to_have_text(name)
    assert page.locator("main img, main b, main a[href]").count() == 0


def test_a_million_ticks_keep_their_peak_in_light_and_dark(page, tmp_path):
    values = np.random.default_rng(0).normal(size=1_000_000)
    values[654_321] = 50
    report = Report("Long")
    report.plot(go.Figure(line(values, color=BLUE)))
    open_report(page, report, tmp_path)

    assert (tmp_path / "report.html").stat().st_size < 6e6
    assert page.evaluate(f"document.querySelector('{PLOT}').layout.yaxis.range")[1] > 50
    light = page.evaluate(f"document.querySelector('{PLOT}').data[0].line.color")
    assert light == "rgba(37,96,216,1)"
    page.emulate_media(color_scheme="dark")
    trace(page, "t.line.color == 'rgba(110,163,255,1)'", PLOT)


def test_its_policy_stops_a_script_that_got_in(page, tmp_path, errors):
    (tmp_path / "r.html").write_text(Report("T").html().replace("</main>", "<script>ran = 1</script></main>"))
    page.goto((tmp_path / "r.html").as_uri())
    assert page.evaluate("[typeof ran, typeof Plotly]") == ["undefined", "object"]
    assert "Content Security Policy" in errors.pop()
