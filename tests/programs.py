"""What every test with a real server needs."""

import os
import shutil
import socket
import subprocess
import time

import pytest


def wait_for(condition, what="a condition", seconds=30):
    """Poll until `condition()` gives something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(0.02)
    return result


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def lacking(what):
    """Skip a test that this machine cannot run. CI must run them all."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(what)


def program(name):
    """The path of a system program."""
    return shutil.which(name) or lacking(f"{name} is not installed")


def certificate_in(folder):
    """The paths of a new key and of its own certificate for 127.0.0.1."""
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    make = [program("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test"]
    make += ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run(make, check=True, capture_output=True)
    return key, certificate
