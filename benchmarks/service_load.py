"""Models, ticks and load drivers for the service's benchmarks. All of it runs on loopback."""

import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import numpy as np
from fastapi import FastAPI

import foreshape
from foreshape.model import Corridor, Model, Pattern
from foreshape_service.wire.ticks import Batch
from tests import servers

STREAMS = 200

bare = FastAPI()


@bare.post("/v1/streams/{stream}/ticks")
async def bare_ticks(stream: str, batch: Batch) -> dict[str, int]:
    return {"accepted": 1}


@contextmanager
def bare_route():
    """The address and process of one uvicorn worker that validates a batch and does nothing else."""
    port = servers.free_port()
    flags = f"--port {port} --no-access-log --log-level warning --no-proxy-headers --no-server-header"
    process = subprocess.Popen([sys.executable, "-m", "uvicorn", f"{__name__}:bare", *flags.split()])
    url = f"http://127.0.0.1:{port}"

    def answers():
        with suppress(httpx.TransportError):
            return httpx.get(url, trust_env=False)

    try:
        servers.wait_for(answers, "the bare route")
        yield url, process.pid
    finally:
        process.terminate()
        process.wait()


def one_corridor(stages=256, patterns=1, every=2000):
    """A model with free level and gain, and generated ticks that hold its shape once in `every`."""
    places = np.linspace(0, 1, stages)
    shapes = [np.sin((9 + n) * places) + np.sin(23 * places**2) for n in range(patterns)]
    model = Model(
        format=1,
        patterns=[
            Pattern(
                name=f"p{n}", fit="level-gain", corridors=[Corridor(centre=shape.tolist(), tolerance=0.25)]
            )
            for n, shape in enumerate(shapes)
        ],
    )
    values = np.random.default_rng(0).normal(0, 0.1, 100_000)
    every = max(every, 2 * stages)
    for start in range(0, len(values) - stages, every):
        values[start : start + stages] += shapes[0]
    return model, values.round(4)


def learned(case):
    """The default model of a folder with train.csv.gz and train-labels.csv, and its test.csv.gz."""
    from foreshape.files import read_labels

    train = foreshape.read(Path(case, "train.csv.gz"))
    model = foreshape.learn(train, read_labels(Path(case, "train-labels.csv"), train))
    return model, foreshape.read(Path(case, "test.csv.gz")).values[:, 0]


def bodies(values, size):
    """The values in order, as the JSON members of batches of that size."""
    if size == 1:
        return [f'"value":{value}' for value in values.tolist()]
    return [f'"values":{part}' for part in values[: len(values) // size * size].reshape(-1, size).tolist()]


def binary_bodies(values, size):
    """The same as whole bodies in binary."""
    parts = values[: len(values) // size * size].reshape(-1, size)
    return [b'{"ticks":%d}\0' % size + part.astype("<f8").tobytes() for part in parts]


_WRK = """
local bodies, sent = {}, 0
local data = io.open(%s, 'rb')
for size in data:lines() do bodies[#bodies + 1] = data:read(tonumber(size)) end
function request()
  local stream, turn = sent %% STREAMS, math.floor(sent / STREAMS)
  sent = sent + 1
  local body = bodies[(stream * 499 + turn) %% #bodies + 1]
  local path = '/v1/streams/' .. %s .. stream .. '/ticks'
  return wrk.format('POST', path, {['Content-Type'] = 'application/json'}, body)
end
"""


def post_with_wrk(url, prefix, members, seconds, streams=STREAMS, connections=64):
    """Requests answered, and their seconds. Each stream runs through the batches from its own place."""
    with tempfile.TemporaryDirectory() as folder:
        data, script = Path(folder, "bodies"), Path(folder, "load.lua")
        whole = [own if isinstance(own, bytes) else f"{{{own}}}".encode() for own in members]
        data.write_bytes(b"".join(b"%d\n%s" % (len(own), own) for own in whole))
        names = json.dumps(str(data)), json.dumps(prefix)
        script.write_text(_WRK.replace("STREAMS", str(streams)) % names)
        command = [servers.program("wrk"), "-t1", f"-c{connections}", f"-d{seconds}s", "--timeout", "30s"]
        report = subprocess.check_output([*command, "-s", script, url], text=True)
    assert "Non-2xx" not in report, report
    assert "Socket errors" not in report, report
    requests = int(re.search(r"(\d+) requests in", report)[1])
    return requests, requests / float(re.search(r"Requests/sec:\s+(\S+)", report)[1])


def send_frames(service, prefix, members, seconds, window=4096):
    """As `post_with_wrk`, over one websocket. Frames are made by hand, so the driver is as light as wrk."""
    sent, answered, rest = 0, 0, b""

    def frame(number):
        turn, stream = divmod(number, STREAMS)
        text = f'{{"stream":"{prefix}{stream}",{members[(stream * 499 + turn) % len(members)]}}}'.encode()
        return bytes([0x81, 0x80 + len(text), 0, 0, 0, 0]) + text

    with socket.create_connection(("127.0.0.1", service.settings["port"])) as link:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        link.sendall(
            b"GET /v1/ws/ticks HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
            b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
        )
        assert link.recv(4096).startswith(b"HTTP/1.1 101")
        began = time.perf_counter()
        while (sending := time.perf_counter() < began + seconds) or answered < sent:
            if sending and sent - answered <= window // 2:
                link.sendall(b"".join(map(frame, range(sent, answered + window))))
                sent = answered + window
            time.sleep(0.001)  # let replies gather: waking for each would cost more than making it
            data = rest + link.recv(1 << 20)
            assert b'"detail"' not in data, data
            answered += data.count(b'"accepted":1')
            rest = data[-11:]
        return answered, time.perf_counter() - began


def resident_bytes(*pids, peak=False):
    """The memory that these processes hold, or the most that each has held."""
    field = "VmHWM" if peak else "VmRSS"
    return 1024 * sum(
        int(re.search(rf"{field}:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) for pid in pids
    )


def cpu_seconds(*pids):
    """The processor time so far of these processes and their ended children, such as the store's rewrites."""
    rows = [Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in pids]
    return sum(int(ticks) for row in rows for ticks in row[11:15]) / os.sysconf("SC_CLK_TCK")
