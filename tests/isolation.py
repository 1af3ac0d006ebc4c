"""Small disks and private networks, made of Linux namespaces. They touch nothing else on the machine."""

import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from tests.programs import lacking

_OWN_NETWORK = "FORESHAPE_TEST_OUTER_NETWORK"
HUB = "10.0.0.1"


@cache
def _has_namespaces():
    with suppress(OSError):
        return subprocess.run(["unshare", "-rmn", "ip", "link"], capture_output=True).returncode == 0


def require_namespaces():
    if not _has_namespaces():
        lacking("this needs unshare, ip, and a Linux that lets users make namespaces")


@contextmanager
def _holder(flags, setup="true", *arguments):
    """A process that keeps new namespaces alive, until this one ends at the latest."""
    command = ["unshare", flags, "sh", "-ec", f"{setup}; echo ready; exec cat", "sh", *arguments]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"ready\n"
        yield process.pid


@contextmanager
def small_disk(mount_point, megabytes):
    """The path of an empty file system of this size."""
    require_namespaces()
    with _holder("-rm", f'mount -t tmpfs -o size={megabytes}m disk "$1"', mount_point) as pid:
        yield Path(f"/proc/{pid}/root{mount_point}")


@contextmanager
def filled(folder):
    """Leave no room on the small disk that holds this folder."""
    assert str(folder).startswith("/proc/"), "not a small disk"
    filler = Path(folder, "filler")
    with filler.open("wb", buffering=0) as file:
        for size in (1 << 20, 4096):
            with suppress(OSError):
                while True:
                    os.posix_fallocate(file.fileno(), os.fstat(file.fileno()).st_size, size)
    try:
        yield
    finally:
        filler.unlink()


def is_in_own_network():
    return os.environ.get(_OWN_NETWORK) not in (None, str(Path("/proc/self/ns/net").readlink()))


def run_in_own_network(*arguments, **options):
    """Run Python where `network()` can be used."""
    require_namespaces()
    variables = os.environ | {_OWN_NETWORK: str(Path("/proc/self/ns/net").readlink())}
    return subprocess.run(["unshare", "-rn", sys.executable, *map(str, arguments)], env=variables, **options)


def _ip(words, prefix=()):
    subprocess.run([*prefix, "ip", *words.split()], check=True)


class Host:
    """A machine on the network. `prefix` runs a command there."""

    def __init__(self, pid, number):
        self.address, self.prefix = f"10.0.0.{number}", ["nsenter", "-t", str(pid), "-n"]
        self._cable = f"cable{pid}"
        _ip(f"link add {self._cable} master hub up type veth peer name eth0 netns {pid}")
        for words in ("link set lo up", f"address add {self.address}/24 dev eth0", "link set eth0 up"):
            _ip(words, self.prefix)

    @contextmanager
    def cut_off(self):
        """Packets to it and from it vanish."""
        _ip(f"link set {self._cable} nomaster")
        try:
            yield
        finally:
            _ip(f"link set {self._cable} master hub")

    @contextmanager
    def unable_to_reach(self, addresses):
        """Its packets to these vanish, while theirs still arrive."""
        for address in addresses:
            _ip(f"route add blackhole {address}", self.prefix)
        try:
            yield
        finally:
            for address in addresses:
                _ip(f"route delete blackhole {address}", self.prefix)


@contextmanager
def network():
    """A function that adds a host. This process, at `HUB`, reaches them all."""
    assert is_in_own_network()
    for words in ("link set lo up", "link add hub up address 02:00:00:00:00:01 type bridge"):
        _ip(words)
    _ip(f"address add {HUB}/24 dev hub")
    numbers = iter(range(2, 255))
    with ExitStack() as stack:
        stack.callback(_ip, "link delete hub")
        yield lambda: Host(stack.enter_context(_holder("-n")), next(numbers))
