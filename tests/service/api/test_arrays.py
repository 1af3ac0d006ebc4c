"""Reading in pieces against reading whole."""

import asyncio
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foreshape_service.api.arrays import lift
from foreshape_service.api.batches import many_batches, one_batch, parsed
from foreshape_service.api.problems import as_problem
from foreshape_service.cooperative import go_on
from foreshape_service.errors import ServiceError

NAMES = st.text('[]{}",:\\1é', min_size=1, max_size=5)


@given(NAMES, st.sets(NAMES, min_size=1, max_size=3), st.sampled_from([900, 3000]), st.sampled_from(".,"))
def test_lifting_changes_no_tick(stream, channels, count, decimal):
    random = np.random.default_rng(count)
    values = {name: [None, *random.normal(size=count - 1).tolist()] for name in sorted(channels)}
    times = [f"2020-01-01T00:00:00{decimal}{tick:09}Z" for tick in range(count)]
    batch = {"stream": stream, "values": values, "times": times}
    batches = many_batches(json.dumps({"batches": [batch, batch]}).encode(), go_on)
    assert len(batches) == 2
    for name, ticks, *_ in batches:
        assert (name, ticks.channels) == (stream, tuple(values))
        assert ticks.values.T.tobytes() == np.array(list(values.values()), float).tobytes()
        assert ticks.times.tolist() == [1_577_836_800 * 10**9 + tick for tick in range(count)]


def test_long_arrays_are_lifted():
    body = json.dumps({"values": {"a[0]": [1.5] * 9000}, "times": ["x"] * 9000}).encode()
    skeleton, lifted = lift(body, lambda: None)
    assert (len(skeleton) < 100, len(lifted)) == (True, 2)


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        (b'{"values": {"x": [%s"a"]}}' % (b"1," * 50_000), 422, "values.x[50000]: not a number"),
        (b'{"values": [%s1e999]}' % (b"1," * 50_000), 422, "values[50000]: not a finite"),
        (b'{"values": [1%s,]}' % (b" " * 70_000), 400, "not JSON"),
        (b'{"values": [%s,1]}' % (b" " * 70_000), 400, "not JSON"),
        (b'{"values": [%s]}' % (b"1 " * 50_000), 400, "not JSON"),
        (b'{"values": [%s0]}' % (b"0," * 1_000_000), 413, "at most 1,000,000 ticks"),
        (b'{"values": [%s{}]}' % (b"0," * 1_100_000), 413, "at most"),
    ],
    ids=range(7),
)
def test_a_fault_in_a_large_body_is_placed(body, status, words):
    with pytest.raises(ServiceError) as refusal:
        asyncio.run(parsed(body, one_batch))
    assert as_problem(refusal.value).status == status
    assert words in refusal.value.detail
