import asyncio
import itertools
from concurrent.futures import ThreadPoolExecutor

import pytest

from foreshape_service.client import AsyncClient, Client, Gap, Refused
from tests.workload import MODEL, as_list, content, generate, scanned


def take(alerts, count):
    return [content(alerts.next(timeout=30).model_dump(mode="json")) for _ in range(count)]


def test_cut_connections_lose_and_repeat_nothing(service, client, relay, stream):
    service.push(MODEL)
    values = generate(5, 3000)
    with client.subscribe(stream=stream) as alerts:
        relay.cut()
        losses = itertools.cycle([False, False, False, True])
        relay.loses = lambda _: next(losses)
        received = []
        for part in values.reshape(10, -1):
            received += take(alerts, len(service.post(stream, values=as_list(part)).json()["alerts"]))
        assert received == scanned(values)
        with pytest.raises(TimeoutError):
            alerts.next(timeout=0.1)
    assert len(relay.connections) > 2


def test_a_cursor_resumes_and_filters_apply(client, stream):
    client.push("shapes", MODEL)
    values = generate(6, 1500)
    expected = [alert for alert in scanned(values) if alert["status"] != "forming"]
    wanted = {"stream": [stream], "status": ["matched", "faded"]}
    with client.subscribe(**wanted) as alerts:
        client.sender(stream).send(values)
        first = take(alerts, 3)
    with client.subscribe(cursor=alerts.cursor, **wanted) as alerts:
        assert first + take(alerts, len(expected) - 3) == expected


@pytest.mark.parametrize("wrong", [{"cursor": "nonsense"}, {"status": "done"}])
def test_a_bad_subscription_is_refused_at_once(client, wrong):
    with pytest.raises(Refused, match=next(iter(wrong))):
        client.subscribe(**wrong)


@pytest.mark.parametrize("closing", ["subscription", "client"])
def test_closing_ends_the_iteration_in_another_thread(client, stream, closing):
    client.push("shapes", MODEL)
    alerts = client.subscribe(stream=stream)
    with ThreadPoolExecutor() as pool:
        reading = pool.submit(list, alerts)
        client.sender(stream).send([0.0])
        (alerts if closing == "subscription" else client).close()
        assert reading.result(30) == []


def test_lost_writes_show_as_a_gap_and_alerts_raised_again_are_not_repeated(start_service, store):
    service = start_service()
    service.push(MODEL)
    values = generate(7, 900)
    with Client(service.url) as client, client.subscribe() as alerts, client.sender("s") as sender:
        sender.send(values[:300])
        saved = [
            (node.client, key, node.client.dump(key))
            for node in store.nodes
            for key in node.client.scan_iter()
        ]
        sender.send(values[300:600])
        received = take(alerts, len(scanned(values[:600])))
        service.kill()
        store.each("FLUSHALL")
        for node, key, dump in saved:
            node.restore(key, 0, dump)
        service.start()
        assert alerts.next(timeout=30) == Gap()
        sender.send(values[600:])
        assert received + take(alerts, len(scanned(values)) - len(received)) == scanned(values)


def test_with_asyncio(service, stream):
    values = generate(8, 600)

    async def main():
        async with AsyncClient(service.url) as client, await client.subscribe(stream=stream) as alerts:
            await client.push("shapes", MODEL)
            async with await client.sender(stream) as sender:
                for value in values:
                    await sender.add(value)
            return [await anext(alerts) for _ in scanned(values)]

    alerts = asyncio.run(asyncio.wait_for(main(), 30))
    assert [content(alert.model_dump(mode="json")) for alert in alerts] == scanned(values)
