import signal

import pytest

from foreshape_service.server.repair import cut_trailing_zeros
from tests import servers, workload

WHOLE = b"*3\r\n$3\r\nSET\r\n$1\r\na\r\n$3\r\n\0*\0\r\n"


def newest_file(folder):
    return max(folder.glob("appendonlydir/*.incr.aof"))


def test_after_a_power_cut_that_left_zeros_it_keeps_a_copy_repairs_and_goes_on(tmp_path):
    values = workload.as_list(workload.generate(7, 2000))
    with servers.service(data_dir=tmp_path) as service:
        service.push(workload.MODEL)
        service.post("s", offset=0, values=values[:1000]).raise_for_status()
        on_disk = newest_file(tmp_path).stat().st_size
        service.post("s", offset=1000, values=values[1000:]).raise_for_status()
        service.stop()
        damaged = newest_file(tmp_path).read_bytes()[: on_disk + 3000] + bytes(20_000)
        newest_file(tmp_path).write_bytes(damaged)
        service.start()
        (copy,) = tmp_path.glob("damaged-*")
        assert copy.read_bytes() == damaged
        assert f"is kept as {copy}" in service.log()
        assert service.post("s", offset=2000, value=0).json()["next"] == 1000
        service.post("s", offset=1000, values=values[1000:]).raise_for_status()
        assert workload.logged(service)["s"] == workload.scanned(values)


def test_the_store_starts_wherever_the_zeros_begin():
    with servers.store("valkey") as store:
        (node,) = store.nodes
        for length in range(len(WHOLE) + 1):
            node.stop(signal.SIGKILL)
            newest_file(node.folder).write_bytes(WHOLE.replace(b"a", b"b") + WHOLE[:length] + bytes(3 << 20))
            cut_trailing_zeros(node.folder)
            node.start()
            assert node.client.mget("b", "a") == [b"\0*\0", b"\0*\0" if length == len(WHOLE) else None]


@pytest.mark.parametrize("content", [b"", WHOLE, WHOLE + bytes(100) + WHOLE])
def test_any_other_file_is_left_alone(tmp_path, content):
    (tmp_path / "appendonlydir").mkdir()
    (file := tmp_path / "appendonlydir/appendonly.aof.1.incr.aof").write_bytes(content)
    cut_trailing_zeros(tmp_path)
    assert (file.read_bytes(), list(tmp_path.glob("damaged*"))) == (content, [])
