import gzip
import time
from urllib.parse import quote

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from influxdb_client import InfluxDBClient, Point
from influxdb_client.client.write_api import SYNCHRONOUS
from influxdb_client.rest import ApiException

from tests.workload import MODEL, generate, logged, scanned

EPOCH = 1_700_000_000
TOKEN = "a-token-for-sending"


def write(service, body, headers=None, **query):
    return service.http.post("/api/v2/write", content=body, headers=headers, params=query)


def ticks_of(service, stream):
    return service.http.get(f"/v1/streams/{quote(stream, safe='')}/ticks").json()


@pytest.mark.parametrize(("precision", "per_second"), [("s", 1), ("ms", 10**3), ("us", 10**6), ("ns", 10**9)])
def test_influxdbs_client_raises_the_alerts_of_scan(service, precision, per_second):
    service.push(MODEL)
    values = np.nan_to_num(generate(1, 900))
    times = EPOCH + np.arange(len(values))
    series = {"measurement": "wash er", "tags": {"unit": precision, "room": "a/b,c"}}
    points = [
        Point.from_dict(series | {"fields": {"watts": value, "note": "x\ny"}, "time": time}, precision)
        for value, time in zip(values.tolist(), (times * per_second).tolist(), strict=True)
    ]
    with InfluxDBClient(service.url, token="any", org="any", enable_gzip=precision == "ns") as influx:
        assert influx.ping()
        for part in (points[:500], points[400:], points[400:]):  # as a sender that retries does
            influx.write_api(SYNCHRONOUS).write("any", record=part)
    stream = rf"wash\ er,room=a/b\,c,unit={precision}"
    assert ticks_of(service, stream)["values"] == {"watts": values.tolist()}
    assert logged(service, stream=stream)[stream] == scanned(values, times) != []


def test_a_series_may_change_its_fields(service):
    for line in ("changing a=1 1", "changing b=2 2", "changing a=3,b=4i 3"):
        assert write(service, line).status_code == 204
    assert ticks_of(service, "changing")["values"] == {"a": [1, None, 3], "b": [None, 2, 4]}


def test_a_bad_line_changes_nothing_and_the_client_shows_why(service):
    with InfluxDBClient(service.url, token="any", org="any") as influx, pytest.raises(ApiException) as error:
        influx.write_api(SYNCHRONOUS).write("any", record=["untouched x=1", "untouched x=oops"])
    assert (error.value.status, error.value.message[:6]) == (400, "line 2")
    assert service.http.get("/v1/streams/untouched").status_code == 404


def test_one_wrong_clock_costs_only_its_own_series(service):
    reply = write(service, f"sound x=1 {EPOCH}\nfast x=1 {int(time.time()) + 10**6}", precision="s")
    assert reply.status_code == 422
    assert "1 of 2 series were not written; 'fast'" in reply.json()["detail"]
    assert ticks_of(service, "sound")["next"] == 1


@pytest.mark.parametrize(
    ("body", "encoding", "status"),
    [
        (b"", "identity", 204),
        (b"m x=1", "gzip", 400),
        (gzip.compress(b"m x=1")[:-9], "gzip", 400),
        (gzip.compress(b"\n" * (33 << 20)), "gzip", 413),
        (b"m x=1", "br", 415),
        (b"m\xff x=1", "identity", 400),
        (b"m" * 300 + b" x=1", "identity", 422),
        (b"m " + b",".join(b"f%d=1" % n for n in range(300)), "identity", 422),
    ],
    ids=["empty", "plain", "cut", "swelling", "brotli", "latin", "long name", "wide"],
)
def test_odd_bodies(service, body, encoding, status):
    assert write(service, body, {"Content-Encoding": encoding}).status_code == status


def test_no_body_makes_the_service_fail(service):
    pieces = st.sampled_from(
        ["fuzz", ",t=", " ", " x=", ",y=", "1", "-9e307", "i", "\\", '"', "\n", "\0", "."]
    )
    lines = st.from_regex(r"fuzz(,t=.)? [xy\0]=1 -?[0-9]{1,19}\n", fullmatch=True)

    @given(st.lists(pieces | lines, max_size=8).map("".join), st.sampled_from(["ns", "s", "h"]))
    def check(body, precision):
        assert write(service, body.encode(), precision=precision).status_code in (204, 400, 422)

    check()


def test_telegrafs_token_is_taken_and_it_is_told_to_retry_while_the_store_is_down(start_service, store):
    service = start_service(send_token=TOKEN)
    headers = {"Authorization": f"Token {TOKEN}", "Content-Encoding": "gzip"}
    body = gzip.compress(b"cpu,cpu=cpu-total,host=a usage_idle=97.5,usage_user=1.5 1700000000000000000\n")
    assert write(service, body).status_code == 401
    assert write(service, body, headers, org="any", bucket="any").status_code == 204
    store.stop()
    reply = write(service, body, headers)
    assert (reply.status_code, reply.headers["Retry-After"]) == (503, "1")


@pytest.mark.parametrize("line", ["m x=1,{}", "m,{} x=1"], ids=["fields", "tags"])
def test_a_line_far_too_wide_costs_only_its_own_series(service, line):
    wide = line.format(",".join(f"f{number}=1" for number in range(300_000)))
    reply = write(service, f"{wide}\nbeside x=1")
    assert (reply.status_code, reply.json()["detail"][:13]) == (422, "1 of 2 series")
    assert len(reply.content) < 1000
