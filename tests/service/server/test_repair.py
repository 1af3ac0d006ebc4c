import signal

import pytest

from foreshape_service.server.repair import remove_zeros
from tests import servers, workload
from tests.isolation import filled
from tests.servers import wait_for

WHOLE = b"*3\r\n$3\r\nSET\r\n$1\r\na\r\n$3\r\n\0*\0\r\n"
LOOKS_HOLED = b"*3\r\n$3\r\nSET\r\n$1\r\na\r\n$%d\r\n%s\r\n" % (3 + len(WHOLE), bytes(3) + WHOLE)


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
            remove_zeros(node.folder)
            node.start()
            assert node.client.mget("b", "a") == [b"\0*\0", b"\0*\0" if length == len(WHOLE) else None]


def test_the_zeros_that_a_full_disk_leaves_between_commands_are_taken_out():
    def persistence():
        return node.client.info("persistence")

    with servers.store("valkey", "--appendfsync", "no", disk_megabytes=16) as store:
        (node,) = store.nodes
        node.client.bgrewriteaof()  # the file that it then begins is not opened for appending
        wait_for(lambda: not persistence()["aof_rewrite_in_progress"])
        node.client.set("before", 1)
        with filled(node.folder):
            node.client.set("during", "x" * 10_000)
        wait_for(lambda: persistence()["aof_last_write_status"] == "ok")
        node.client.set("after", 2)
        node.stop()
        assert bytes(100) in newest_file(node.folder).read_bytes()
        remove_zeros(node.folder)
        node.start()
        assert node.client.mget("before", "during", "after") == [b"1", b"x" * 10_000, b"2"]


@pytest.mark.parametrize(
    "content", [b"", WHOLE, WHOLE + bytes(100) + WHOLE[3:] + WHOLE, WHOLE[:9] + bytes(9) + WHOLE, LOOKS_HOLED]
)
def test_any_other_file_is_left_alone(tmp_path, content):
    (tmp_path / "appendonlydir").mkdir()
    (file := tmp_path / "appendonlydir/appendonly.aof.1.incr.aof").write_bytes(content)
    remove_zeros(tmp_path)
    assert (file.read_bytes(), list(tmp_path.glob("damaged*"))) == (content, [])
