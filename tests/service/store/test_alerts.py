import json

from foreshape_service.store.alerts import Entry, Filter


def entry(id, status, **more):
    alert = {"id": id, "stream": "s", "model": "m", "pattern": "p", "status": status, **more}
    return Entry(0, (b"2-0", {b"previous": b"1", b"alert": json.dumps(alert).encode()}))


def test_an_unlikely_warning_is_left_out_with_its_fading_but_not_with_its_match():
    log = [
        (entry("unlikely", "forming", probability=0.3), False),
        (entry("surprise", "forming", probability=0.1), False),
        (entry("likely", "forming", probability=0.8), True),
        (entry("of an old model", "forming"), True),
        (entry("unlikely", "faded"), False),
        (entry("surprise", "matched"), True),
        (entry("likely", "faded"), True),
        (entry("from before the cursor", "faded"), True),
    ]
    wanted = Filter(min_probability=0.8)
    assert [wanted.allows(one) for one, _ in log] == [allowed for _, allowed in log]
