import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from foreshape.recording import Recording
from foreshape_service.engine.order import Arrivals, Waiting

CHANNELS = ("a", "b")
cells = st.none() | st.integers(0, 9)
batches = st.lists(st.lists(st.tuples(st.integers(1, 60), cells, cells), min_size=1, max_size=9), max_size=30)


def rows(ticks):
    return list(
        zip(ticks.times.tolist(), np.where(np.isnan(ticks.values), None, ticks.values).tolist(), strict=True)
    )


@given(batches, st.integers(0, 40))
def test_ticks_leave_as_the_rules_say_and_the_log_restores_the_rest(batches, lateness):
    waiting, log, last, slowly = Waiting(CHANNELS), b"", 0, {}
    for batch in batches:
        if not (batch := [tick for tick in batch if tick[0] > last]):
            continue
        for time, *values in batch:
            old = slowly.get(time, [None, None])
            slowly[time] = [kept if new is None else new for kept, new in zip(old, values, strict=True)]
        due = [
            (time, slowly.pop(time)) for time in sorted(slowly) if time <= max(slowly, default=0) - lateness
        ]
        table = np.array(batch, float)
        new = Arrivals.of(Recording(table[:, 1:], CHANNELS, table[:, 0].astype(np.int64)), 5, False)
        assert rows(waiting.add(new, lateness, has_room=True)) == due
        last = due[-1][0] if due else last
        written, replaces = waiting.seal()
        log = written if replaces else log + written
        assert rows(Waiting(CHANNELS, log, last).ticks) == rows(waiting.ticks) == sorted(slowly.items())
