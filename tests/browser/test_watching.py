import json
import re

import numpy as np
import pytest

from foreshape_cli.demo.scenes import SCENES
from tests import servers
from tests.browser.scenery import (
    FLAT,
    MARKUP,
    WAVE,
    downloaded,
    drag,
    expect,
    pixel_of,
    rows,
    seconds,
    shown_range,
    trace,
    visit,
    wave_model,
)
from tests.shapes import cycle, elastic_model, stream

OUTAGE = ("net::ERR_CONNECTION", "net::ERR_EMPTY_RESPONSE", "WebSocket connection to", "status of 503")
HIDE = """hidden => {
    Object.defineProperty(document, "hidden", {value: hidden, configurable: true});
    document.dispatchEvent(new Event("visibilitychange"));
}"""


def test_a_forming_alert_turns_into_a_match(page, service):
    service.push(wave_model())
    service.post("tank", values=FLAT)
    visit(page, service)
    page.get_by_role("link", name="tank").first.click()
    expect(page.get_by_role("heading", name="tank")).to_be_visible()

    [warning] = service.post("tank", values=WAVE[:40]).json()["alerts"]
    expect(rows(page, "wave")).to_contain_text("forming")
    corridor = trace(page, "t.name == 'Fitted corridor'")
    assert corridor["x"] == pytest.approx(range(80, 140))
    assert corridor["y"] == pytest.approx(WAVE)
    forecast = trace(page, "t.name == 'Forecast'")
    assert forecast["x"] == pytest.approx(range(warning["index"] + 1, warning["end"] + 1))
    assert forecast["y"] == warning["forecast"]["channels"]["value"]["mean"]
    assert not page.evaluate("document.querySelector('.chart').data.some(t => t.type == 'heatmap')")
    page.get_by_label("Heat map").check()
    heat = trace(page, "t.type == 'heatmap' && t.x.at(-1) >= 118")
    assert np.argmax(heat["z"][-1]) == heat["x"][-1] - 80

    service.post("tank", values=WAVE[40:] + FLAT)
    expect(rows(page, "wave")).to_have_text([re.compile("matched.*tick 80 and lasted 60 ticks. The warning")])
    page.mouse.click(*pixel_of(page, 110))
    expect(page.get_by_role("heading", name="wave on tank")).to_be_visible()
    around = trace(page, "t.name == 'value'")
    assert around["y"][around["x"].index(80) :][:60] == WAVE
    page.get_by_label("Heat map").check()
    assert trace(page, "t.name == 'Forecast'")["y"] == forecast["y"]


def test_timed_ticks_are_told_in_the_readers_clock_time(page, service):
    service.push(wave_model("rise"))
    service.post("timed", values=FLAT + WAVE[:41], times=seconds(121))
    visit(page, service, "stream", name="timed")
    expect(rows(page, "rise")).to_contain_text("Has been forming for 40 s, and ends in about 19 s.")
    service.post("timed", values=WAVE[41:] + FLAT, times=seconds(99, 121))
    expect(rows(page, "rise")).to_contain_text("Began at 15 Nov 2023, 03:44:40 and lasted 59 s.")
    trace(page, "t.name == 'value' && t.x.at(-1) == 219")
    axis = page.evaluate("document.querySelector('.chart').layout.xaxis")
    assert axis["tickvals"][axis["ticktext"].index("03:45:00")] == pytest.approx(100, abs=0.1)
    page.mouse.move(*pixel_of(page, 116))
    expect(page.locator(".readout")).to_have_text("15 Nov 2023, 03:45:16value 6rise, matched")
    assert "✓" not in page.locator("main").inner_text()


def test_a_stream_is_panned_and_zoomed_into_its_past_and_resumed(page, service):
    service.post("ramp", values=list(range(5000)))
    visit(page, service, "stream", name="ramp", ticks=200)
    drag(page, 4810, 4960)
    expect(page.get_by_role("button", name="Resume")).to_be_visible()
    trace(page, "t.y[0] > 4640 && t.y[0] < 4660")
    service.post("ramp", values=[-1.0])

    page.get_by_label("Place in the history").fill("1000")
    assert trace(page, "t.y[0] == 1000")["x"][0] == 1000
    page.locator(".canvas").focus()
    page.keyboard.press("Shift+ArrowLeft")
    expect(page.locator(".readout")).to_have_text("tick 1,190value 1190")
    page.keyboard.press("-")
    trace(page, "t.y[0] == 810")
    assert shown_range(page) == [810, 1211]

    page.get_by_role("button", name="Resume").click()
    trace(page, "t.y.at(-1) == -1")
    page.get_by_role("button", name="Show all").click()
    trace(page, "t.y[0] == 0 && t.y.at(-1) == -1")
    expect(page.get_by_role("button", name="Pause")).to_be_visible()

    page.get_by_role("button", name="Zoom in").click()
    service.post("ramp", values=list(range(5001, 40_000)))
    trace(page, "t.y.at(-1) == 39999")
    page.get_by_label("Place in the history").fill("0")  # which the stream has since let go
    first = service.http.get("/v1/streams/ramp/ticks", params={"end": 0}).json()["start"]
    trace(page, f"t.y[0] == {first} && {first} > 5000")


def test_two_fingers_zoom(page, service):
    service.post("pinched", values=list(range(2000)))
    visit(page, service, "stream", name="pinched", ticks=400)
    browser = page.context.new_cdp_session(page)
    for kind, positions in [("touchStart", (1750, 1850)), ("touchMove", (1700, 1900)), ("touchEnd", ())]:
        points = [dict(zip("xy", pixel_of(page, at), strict=True)) for at in positions]
        browser.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    trace(page, "Math.abs(t.x[0] - 1700) < 5 && Math.abs(t.x.at(-1) - 1900) < 5")


def test_a_cluster_is_drawn_where_the_signal_can_reach_it(page, service):
    service.push(model := SCENES["peaks"].train(), name="peaks")
    assert model.patterns[0].expect.record["f1"] > 0.9
    visit(page, service, "model", name="peaks")
    page.get_by_role("heading", name="peak", exact=True).scroll_into_view_if_needed()
    bars = trace(page, "t.name == 'Corridor 1'", "figure .chart")
    middles, halves = np.array(bars["y"]), np.array(bars["error_y"]["array"])
    assert 0.4 < (middles - halves).min() < (middles + halves).max() < 1.35
    assert halves.min() > 0.05


def test_an_elastic_pattern_has_its_heat_map_and_other_units_are_pointed_out(page, service):
    values, ((start, end, _),) = stream(1, 1, shapes=(cycle,), length=200)
    service.push(elastic_model())
    service.post("washer", values=values[: (start + 2 * end) // 3].tolist())
    visit(page, service, "stream", name="washer", heat="mu")
    expect(rows(page, "cycle")).to_contain_text("forming")
    heat = np.array(trace(page, "t.type == 'heatmap' && t.z.length > 0")["z"], float)
    assert heat.shape[1] == 4
    assert heat[0].max() < 0.2 < 0.5 < heat[-1].max()
    expect(page.get_by_text("far outside")).to_have_count(0)
    service.post("washer", values=(300 + np.tile(values, 3)).tolist())
    expect(page.get_by_text("far outside")).to_be_visible()
    visit(page, service, "model", name="model")
    expect(page.get_by_text("elastic · ")).to_be_visible()


@pytest.mark.parametrize("period", [None, 2.0])
def test_a_corridor_at_any_tempo_lies_on_the_signal(page, service, period):
    model = wave_model("slow")
    patterns = [model.patterns[0].model_copy(update={"step": 4, "tempos": [1.0, 1.5]})]
    service.push(model.model_copy(update={"patterns": patterns, "period": period}))
    stretch = 6 * round(period or 1)
    values = np.concatenate([FLAT, np.interp(np.arange(40 * stretch) / stretch - 0.5, range(60), WAVE)])
    service.post("kiln", values=values.tolist(), times=list(range(len(values))))
    visit(page, service, "stream", name="kiln")
    corridor = trace(page, "t.name == 'Fitted corridor'")
    seen = np.arange(90, len(values))
    assert np.interp(seen, corridor["x"], corridor["y"]) == pytest.approx(values[seen], abs=0.8)


def test_it_says_why_the_store_takes_no_ticks_and_still_shows_the_streams(page, forgive):
    with servers.store("valkey") as store, servers.service(redis_url=store.url) as service:
        service.post("boiler", values=FLAT)
        store.each("CONFIG", "SET", "min-replicas-to-write", 1)
        page.goto(service.url)
        expect(page.get_by_role("alert")).to_contain_text("refused, because the store is read-only")
        expect(page.get_by_role("link", name="boiler")).to_be_visible()
        store.each("CONFIG", "SET", "min-replicas-to-write", 0)
        expect(page.get_by_text("New ticks are refused")).to_be_hidden()
        page.close()
    forgive("503")


def test_it_shows_a_restart_and_heals_by_itself(page, service, forgive):
    service.push(wave_model())
    service.post("boiler", values=FLAT + WAVE[:40])
    visit(page, service, "stream", name="boiler", heat="mu")
    expect(rows(page, "wave")).to_contain_text("forming")
    trace(page, "t.type == 'heatmap'")

    service.stop()
    try:
        expect(page.get_by_text("cannot be reached")).to_be_visible()
    finally:
        service.start()
    service.post("boiler", values=WAVE[40:] + FLAT)
    expect(page.get_by_text("cannot be reached")).to_be_hidden()
    forgive(*OUTAGE)
    expect(rows(page, "wave")).to_contain_text(["matched"])
    expect(rows(page, "wave")).to_have_count(1)
    trace(page, "t.type == 'heatmap' && t.x.at(-1) == 219")


def test_an_empty_service_shows_how_to_send_and_then_lists_what_came(page, service):
    visit(page, service)
    expect(page.get_by_text(f"curl {service.url}/v1/streams/my-sensor/ticks")).to_be_visible()
    batches = [{"stream": f"line-{number:02}", "value": number + 0.5} for number in range(60)]
    service.http.post("/v1/ticks", json={"batches": batches})
    expect(rows(page, "line-07")).to_contain_text("7.5")
    expect(page.get_by_text("Send the first tick")).to_be_hidden()
    service.post("line-07", values=[9.5, 8.5])
    expect(rows(page, "line-07").locator("polyline")).to_have_attribute("points", "0,32 60,2 120,17")

    page.get_by_role("button", name="Next").click()
    expect(rows(page, "just now").or_(rows(page, " ago")).first).to_contain_text("line-25")
    page.get_by_role("searchbox").fill("LINE-5")
    expect(rows(page, "line-")).to_have_count(10)
    page.reload()
    expect(rows(page, "line-")).to_have_count(10)


def test_alerts_are_filtered_and_their_ticks_outlive_the_streams(page, service):
    service.push(wave_model("crest"))
    service.post("east", values=FLAT + WAVE + FLAT)
    service.post("west", values=FLAT + WAVE[:40] + [50.0] * 80)
    visit(page, service, "alerts", pattern="crest")
    expect(rows(page, "crest")).to_have_count(2)
    page.get_by_label("Status").select_option("faded")
    expect(rows(page, "crest")).to_have_text([re.compile("faded.*another course.*west")])
    page.get_by_label("Status").select_option("")
    page.get_by_role("searchbox").fill("ea*")
    page.keyboard.press("Enter")
    expect(rows(page, "crest")).to_have_text([re.compile("matched.*east")])

    for _ in range(8):
        service.post("east", values=[0.0] * 5000)
    rows(page, "crest").get_by_text("Began at").click()
    around = trace(page, "t.name == 'value'")
    assert around["y"][around["x"].index(80) :][:60] == WAVE
    page.get_by_label("Heat map").check()
    expect(page.get_by_text("no longer kept")).to_be_visible()


def test_a_hidden_tab_asks_for_nothing_and_catches_up(page, service):
    service.push(wave_model("swell"))
    service.post("pier", values=FLAT)
    sockets, requests = [], []
    page.on("websocket", lambda socket: sockets.append(socket))
    visit(page, service, "stream", name="pier", heat="mu")
    trace(page, "t.type == 'heatmap'")
    servers.wait_for(lambda: page.title() and len(sockets) == 2, "both websockets")

    page.evaluate(HIDE, True)
    servers.wait_for(lambda: page.title() and all(s.is_closed() for s in sockets), "the websockets to close")
    page.on("request", lambda request: requests.append(request.url))
    service.post("pier", values=WAVE + FLAT)
    page.wait_for_timeout(2500)  # longer than any pause before a reconnection
    assert (len(sockets), requests) == (2, [])

    page.evaluate(HIDE, False)
    expect(rows(page, "swell")).to_contain_text("matched")


def test_models_are_uploaded_drawn_downloaded_and_deleted(page, service, tmp_path, forgive):
    service.post("dock", values=FLAT)
    visit(page, service, "models")
    (tmp_path / "tide.json").write_text('{"format": 1}')
    page.get_by_label("Model file").set_input_files(tmp_path / "tide.json")
    page.get_by_role("button", name="Upload").click()
    expect(page.get_by_text("Not a valid model")).to_be_visible()
    forgive("status of 422")

    wave_model().save(tmp_path / "tides.json")
    page.get_by_label("Model file").set_input_files(tmp_path / "tides.json")
    page.get_by_role("button", name="Upload").click()
    assert trace(page, "t.name == 'Corridor 1'", "figure .chart")["y"] == WAVE
    expect(rows(page, "dock")).to_contain_text("tides")
    assert json.loads(downloaded(page, "Download").read_text()) == json.loads(wave_model().to_json())

    page.get_by_role("button", name="Delete").click()
    page.locator("dialog").get_by_role("button", name="Delete").click()
    expect(page.get_by_text("No models yet")).to_be_visible()
    forgive("status of 404")  # a refresh of its streams may have been under way


def test_names_stay_text_and_every_page_fits_a_phone(page, service):
    page.set_viewport_size({"width": 360, "height": 740})
    service.push(wave_model(MARKUP, MARKUP), name=MARKUP)
    service.post(MARKUP, values={MARKUP: FLAT + WAVE + FLAT, "other": FLAT + WAVE + FLAT})
    places = [("streams", {}), ("alerts", {}), ("models", {}), ("review", {}), ("model", {"name": MARKUP})]
    for place, query in [*places, ("stream", {"name": MARKUP}), ("teach", {"stream": MARKUP})]:
        page.goto("about:blank")
        visit(page, service, place, **query)
        expect(page.get_by_text(MARKUP).locator("visible=true").first).to_be_visible()
        if query:
            page.locator(".chart:visible").first.scroll_into_view_if_needed()
            expect(page.locator(".ytitle").first).to_contain_text("<img src=")
        assert page.locator("main img, main b").count() == 0, place
        assert page.evaluate("document.documentElement.scrollWidth") == 360, place
    for tab in ("Mutes", "Connections"):
        page.get_by_role("navigation").get_by_role("link", name=tab).click()
        expect(page.get_by_role("heading", name=tab)).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 360, tab


def test_on_a_tablet_the_state_of_the_connection_stays_beside_the_name(page, service):
    visit(page, service)
    expect(page.locator("#connection")).to_contain_text("Connected")
    for width in (700, 800, 900, 1000, 1100):
        page.set_viewport_size({"width": width, "height": 740})
        brand, tools = (page.locator(part).bounding_box() for part in (".brand", ".tools"))
        assert tools["y"] < brand["y"] + brand["height"], width


def test_the_theme_follows_the_system_until_one_is_chosen(page, service):
    service.post("lamp", values=WAVE)
    visit(page, service, "stream", name="lamp")
    light = trace(page, "t.name == 'value'")["line"]["color"]
    page.emulate_media(color_scheme="dark")
    trace(page, f"t.name == 'value' && t.line.color != '{light}'")
    page.get_by_role("button", name="light and dark").click()
    page.reload()
    trace(page, f"t.name == 'value' && t.line.color == '{light}'")


def test_it_asks_for_a_token_and_respects_its_role(page):
    tokens = {f"{role}_token": f"{role}-0123456789/+?>~~~" for role in ("send", "read", "manage")}

    def sign_in(token):
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")

    with servers.service(**tokens) as service:
        service.push(wave_model())
        service.post("vault", values=FLAT)
        visit(page, service, "stream", name="vault", heat="mu")
        sign_in("a guess, née wrong")
        expect(page.get_by_text("does not know that token")).to_be_visible()
        sign_in(tokens["send_token"])
        expect(page.get_by_text("may only send")).to_be_visible()

        sign_in(tokens["read_token"])
        trace(page, "t.type == 'heatmap'")
        page.get_by_role("link", name="waves").click()
        expect(page.get_by_role("button", name="Download marks")).to_be_visible()
        expect(page.get_by_role("button", name="Improve")).to_have_count(0)
        expect(page.get_by_role("button", name="Delete")).to_have_count(0)
        expect(page.get_by_role("link", name="Teach")).to_have_count(0)
        visit(page, service, "teach")
        expect(page.get_by_text("needs a manage token")).to_be_visible()

        page.get_by_role("button", name="Sign out").click()
        sign_in(tokens["manage_token"])
        expect(page.get_by_text("Choose a history")).to_be_visible()
        page.close()
        assert "0123456789" not in service.log()


def test_a_streams_page_shows_the_ticks_that_came_too_late(page, service):
    service.post("tardy-page", values=[1, 2, 3], times=[1_700_000_000, 1_700_000_040, 1_700_000_010])
    visit(page, service, "stream", name="tardy-page")
    expect(page.get_by_text("1 tick came too late to be used, by up to 30 s")).to_contain_text(
        "A lateness of 34 s"
    )
