"""A shape, a model of it, and ways to read the dashboard."""

from urllib.parse import urlencode

import numpy as np
import pytest

from foreshape.model import Corridor, Model, Pattern

expect = pytest.importorskip("playwright.sync_api").expect

MARKUP = '<img src=x onerror="console.error(1)"><b>a/b</b> &amp; %{x} ?#'
WAVE = np.interp(np.arange(60), [0, 12, 24, 36, 48, 59], [0, 5, 2, 6, -2, 0]).round(3).tolist()
FLAT = [0.0] * 80


def wave_model(pattern="wave", channel="value"):
    corridors = [Corridor(centre=WAVE, tolerance=0.5)]
    return Model(
        format=1, name="waves", channels=[channel], patterns=[Pattern(name=pattern, corridors=corridors)]
    )


def visit(page, service, place="streams", **query):
    page.goto(f"{service.url}/#/{place}?{urlencode(query)}")


def rows(page, text):
    return page.locator("tbody tr").filter(has_text=text)


def trace(page, test, chart=".chart"):
    """The first drawn trace `t` for which this JavaScript holds, once there is one."""
    found = f"() => document.querySelector('{chart}')?.data?.find(t => {test})"
    return page.wait_for_function(found).json_value()
