import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from foreshape.reports.page import MAX_ROWS, Report, thin


@given(st.integers(0, 3000), st.integers(4, 200), st.floats(0, 1), st.integers(0, 99))
def test_thinning_keeps_the_extremes_of_every_stretch(length, limit, missing, seed):
    random = np.random.default_rng(seed)
    values = np.where(random.random(length) < missing, np.nan, random.normal(size=length))
    kept = thin(values, limit)
    assert len(kept) <= limit + 2
    assert (np.diff(kept) > 0).all()
    reach = length // (limit // 2) + 1  # two points for each bucket
    for at in np.flatnonzero(~np.isnan(values)):
        near = values[kept[np.abs(kept - at) <= reach]]
        assert np.nanmin(near) <= values[at] <= np.nanmax(near)


def test_a_table_rounds_aligns_and_counts_what_it_leaves_out():
    report = Report("Title")
    report.table(["name", "n"], [["a", 1234567], ["b", 0.123456], ["c", None], *[["d", 1]] * MAX_ROWS])
    page = report.html()
    for cell in ("1,234,567", "0.1235", "&ndash;"):
        assert f'<td class="number">{cell}</td>' in page
    assert page.count("<td>d</td>") == MAX_ROWS - 3
    assert "the first 1,000 of 1,003 rows" in page
