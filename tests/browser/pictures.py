"""Retakes the manual's pictures from a real service in Chromium: `python -m tests.browser.pictures`.

The stream is the demo's generated pump. Some of its surges get a dent, and those are judged wrong.
"""

import io
import shutil
import time
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

import foreshape
from foreshape_cli.demo.signals import pump
from tests import servers
from tests.browser.scenery import drag, expect, rows, trace, visit

FOLDER = Path(__file__).parents[2] / "docs/images"
STREAM, MODEL = "generated/pump", "pump-faults"
TICKS_PER_SECOND = 10
WIDTH = 1100


class Pump:
    """The stream, sent piece by piece."""

    def __init__(self, service):
        self.values, self.labels = pump(8000, seed=2)
        self.surges = [(start, end) for start, end, label in self.labels if label == "surge"]
        self.dented = self.surges[5::2]
        for start, end in self.dented:
            self.values[start:end] += np.interp(np.linspace(0, 1, end - start), [0.78, 0.86, 0.94], [0, 1, 0])
        self._service, self._sent, self._began = service, 0, time.time() - 8000 / TICKS_PER_SECOND

    def send_until(self, end):
        positions = np.arange(self._sent, end)
        values = {"pressure": self.values[positions].round(3).tolist()}
        times = (round(self._began) + positions / TICKS_PER_SECOND).tolist()
        self._service.post(STREAM, values=values, times=times).raise_for_status()
        self._sent = end


def save(page, name, first, last):
    """From the top of one element to the bottom of another, in 256 colours."""
    page.mouse.move(0, 0)
    page.evaluate("document.activeElement.blur(); scrollTo(0, 0)")
    top, bottom = max(first.bounding_box()["y"] - 10, 0), last.bounding_box()
    clip = {"x": 0, "y": top, "width": WIDTH, "height": bottom["y"] + bottom["height"] + 4 - top}
    image = Image.open(io.BytesIO(page.screenshot(clip=clip, full_page=True))).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(
        FOLDER / f"{name}.png", optimize=True
    )


def card(page, text):
    return page.locator(".card").filter(has_text=text).first


def stream(page, service, source):
    start, end = source.surges[3]  # the one after a surge that breaks off
    source.send_until(end - (end - start) // 5)
    visit(page, service, "stream", name=STREAM)
    expect(rows(page, "forming")).to_have_count(1)
    trace(page, "t.line?.dash == 'dot' && t.x.length")
    save(page, "stream", page.locator("header").first, page.locator("tbody tr").nth(2))


def teach(page, service, source):
    source.send_until(source.surges[5][0])
    visit(page, service, "teach", stream=STREAM)
    expect(page.get_by_text("name it?").first).to_be_visible()
    page.get_by_label("Name for new marks").fill("surge")
    drag(page, *source.surges[2])
    expect(rows(page, "? surge").first).to_be_visible()
    save(page, "teach", card(page, "Mark occurrences"), rows(page, "? surge").nth(1))


def occurrence(page, service, matches):
    visit(page, service, "occurrence", id=matches[-1]["id"])
    trace(page, "t.fill")
    save(page, "occurrence", page.locator("h1"), page.locator(".card").nth(1))


def model(page, service, source, matches):
    for match in matches:
        middle = (match["start"] + match["end"]) / 2
        verdict = "wrong" if any(start < middle < end for start, end in source.dented) else "right"
        service.http.put(
            f"/v1/occurrences/{match['id']}/verdict", json={"verdict": verdict}
        ).raise_for_status()
    visit(page, service, "model", name=MODEL)
    page.get_by_role("button", name="Improve").click()
    page.get_by_role("button", name="Run in shadow").click()
    expect(page.get_by_role("link", name="Where they disagree")).to_be_visible()
    save(page, "model", page.locator("h1"), card(page, "Where they disagree"))


def main():
    expect.set_options(timeout=240_000)  # a first run compiles
    values, labels = pump(8000, seed=1)
    with servers.service() as service, sync_playwright() as driver:
        service.push(foreshape.learn({"pressure": values}, labels), MODEL, streams=STREAM)
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": 900}, locale="en-GB")
        page.set_default_timeout(240_000)
        source = Pump(service)
        stream(page, service, source)
        teach(page, service, source)
        source.send_until(len(source.values))
        matches = service.http.get("/v1/occurrences?status=matched").json()["occurrences"]
        occurrence(page, service, matches)
        model(page, service, source, matches)


if __name__ == "__main__":
    main()
