"""Why a use of the store failed, in words that are safe to show to any caller."""

import ssl
from collections.abc import Iterator
from typing import Literal

from redis import exceptions

from foreshape_service.errors import Unavailable

Cause = Literal["full", "disk", "read-only", "denied", "tls", "unreachable", "refused", "unfit"]


class StoreFailure(Unavailable):
    """Its `cause` goes to the caller too."""

    def __init__(self, cause: Cause, detail: str) -> None:
        super().__init__(detail, cause=cause)
        self.cause = cause

    @property
    def may_have_moved(self) -> bool:
        """Whether a primary elsewhere might do what this one did not."""
        return self.cause in ("read-only", "tls", "unreachable")


class UnfitStore(StoreFailure):
    """The store answers, but the promises would not hold on it."""

    def __init__(self, detail: str) -> None:
        super().__init__("unfit", detail)


ERRORS = (exceptions.RedisError, exceptions.RedisClusterException, OSError, StoreFailure)


def failure_of(error: BaseException) -> StoreFailure:
    """What one of the `ERRORS` means. Clients wrap errors, so those behind it count as well."""
    if isinstance(error, StoreFailure):
        return error
    chain = list(_chain(error))
    cause, trouble = next(filter(None, map(_known, chain)), None) or ("unreachable", _unreachable(chain))
    return StoreFailure(cause, f"the store {trouble}; try again")


def _unreachable(chain: list[BaseException]) -> str:
    if isinstance(chain[0], TimeoutError):
        return "cannot be reached: it did not answer in time"
    if any(isinstance(link, ConnectionResetError) or "closed by server" in str(link) for link in chain):
        return "cannot be reached: it hung up, as it does when it stops or when only it speaks TLS"
    return "cannot be reached"


def _known(error: BaseException) -> tuple[Cause, str] | None:
    said = str(error).partition(", with args")[0][:200]  # the arguments of AUTH are secret
    match error:
        case exceptions.OutOfMemoryError():
            return "full", "is full: it is out of memory, so delete streams or raise its limit"
        case exceptions.ReadOnlyError():
            return "read-only", "is read-only: it is a replica"
        case exceptions.AuthenticationError():
            return "denied", "refused the service's password"
        case exceptions.NoPermissionError():
            return "denied", f"denied a command by its ACL ({said})"
        case exceptions.BusyLoadingError():
            return "unreachable", "is still loading its data"
        case exceptions.ClusterDownError() | exceptions.MovedError():
            return "unreachable", "cannot be reached: a part of it has no primary"
        case exceptions.ResponseError() if "MISCONF" in said:
            return "disk", f"cannot write to its disk, which may be full ({said})"
        case exceptions.ResponseError() if said.startswith("UNBLOCKED"):  # to a reader that waited
            return "read-only", "is read-only: it has become a replica"
        case exceptions.ResponseError() if "NOREPLICAS" in said:
            return "read-only", "is read-only: too few of its replicas are in step"
        case exceptions.ResponseError():
            return "refused", f"refused a command ({said})"
        case ssl.SSLCertVerificationError():
            return "tls", f"failed the TLS handshake ({error.verify_message})"
        case ssl.SSLError():
            return "tls", f"failed the TLS handshake ({error.reason})"
    return None


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__
