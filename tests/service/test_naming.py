from hypothesis import given
from hypothesis import strategies as st

from foreshape_service.naming import GlobIndex, any_of, matches

TEXT = st.text("ab/*?[]!", max_size=4)


@given(st.lists(TEXT, max_size=8), st.lists(TEXT, max_size=8))
def test_many_globs_at_once_match_as_each_would(globs, names):
    index = GlobIndex((glob, place) for place, glob in enumerate(globs))
    for name in [*names, *globs]:
        expected = [place for place, glob in enumerate(globs) if matches(name, glob)]
        assert index.matching(name) == expected
        assert any_of(globs)(name) == bool(expected)
