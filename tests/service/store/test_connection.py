import pytest

from foreshape.errors import InputError
from foreshape_service.store.connection import Store


@pytest.mark.parametrize("query", ["foo=1", "socket_timeout=x"])
def test_a_bad_option_gets_one_message_without_the_password(query):
    with pytest.raises(InputError, match="Redis URL") as refusal:
        Store(f"redis://:hunter2@127.0.0.1:1?{query}", "foreshape:", 1)
    assert "hunter2" not in str(refusal.value)
