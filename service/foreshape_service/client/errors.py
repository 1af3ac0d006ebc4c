"""The two ways in which a call fails."""

from typing import Any

from foreshape.errors import InputError


class Refused(InputError):
    """The service said no, and would again. `problem` is its whole answer (RFC 9457)."""

    def __init__(self, message: str, status: int, problem: dict[str, Any]) -> None:
        super().__init__(message)
        self.status = status
        self.problem = problem


class Unavailable(ConnectionError):
    """The service did not answer, or could not serve, for as long as the client would wait."""
