"""What holds for some streams in place of the service's defaults."""

import re
from collections.abc import Iterable, Sequence

from foreshape_service.wire.policies import PolicyInfo

MAX_POLICIES = 1000
MAX_POLICY_BYTES = 65_536


def by_precedence(policies: Iterable[PolicyInfo]) -> list[PolicyInfo]:
    """The glob that spells out most of a name comes first. Among equals, the first name does."""
    return sorted(policies, key=lambda own: (-len(re.sub(r"\*|\?|\[.*?\]", "", own.streams)), own.name))


def lateness_and_keep(fitting: Sequence[PolicyInfo], lateness: float) -> tuple[float, float]:
    """Each in seconds, from the first of a stream's policies that sets it."""
    return (
        next((own.lateness for own in fitting if own.lateness is not None), lateness),
        next((own.keep for own in fitting if own.keep is not None), 0.0),
    )
