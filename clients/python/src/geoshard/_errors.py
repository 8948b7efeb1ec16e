"""The errors, by the code that the driver names in a failed call's trailer."""

import grpc


class GeoshardError(Exception):
    """Its message says what happened, where, and what to do next."""


class UsageError(GeoshardError, ValueError):
    """The request is wrong, as with a mistake in its SQL."""


class BadInputError(GeoshardError):
    """A file or a value is bad."""


class NotFoundError(GeoshardError, LookupError):
    """There is no such file or dataset."""


class AlreadyExistsError(GeoshardError):
    """The dataset's name is taken."""


class ConflictError(GeoshardError):
    """An input changed under the job, or a commit's outcome is unknown."""


class DamagedError(GeoshardError):
    """A stored file is damaged."""


class CancelledError(GeoshardError):
    """The job was stopped."""


class UnavailableError(GeoshardError, ConnectionError):
    """The driver or its executors are away. A query may be tried again."""


class ExhaustedError(GeoshardError):
    """The queue, the memory or a disk is full."""


class AuthenticationError(GeoshardError):
    """The token is wrong or missing."""


class ForbiddenError(GeoshardError):
    """The token may only read, or a path is outside the cluster's --file-root."""


class GeoshardWarning(UserWarning):
    """What a job has to say of its input."""


_BY_CODE: dict[str, type[GeoshardError]] = {
    "usage": UsageError,
    "bad-input": BadInputError,
    "not-found": NotFoundError,
    "already-exists": AlreadyExistsError,
    "conflict": ConflictError,
    "damaged": DamagedError,
    "cancelled": CancelledError,
    "deadline": CancelledError,
    "unavailable": UnavailableError,
    "exhausted": ExhaustedError,
    "unauthenticated": AuthenticationError,
    "forbidden": ForbiddenError,
}


def error_of(failure: grpc.RpcError, address: str) -> GeoshardError:
    code = dict(failure.trailing_metadata() or ()).get("geoshard-code")
    if code is not None:
        return _BY_CODE.get(str(code), GeoshardError)(failure.details())
    if failure.code() == grpc.StatusCode.CANCELLED:
        return CancelledError("The job was cancelled.")
    if failure.code() == grpc.StatusCode.RESOURCE_EXHAUSTED:
        return ExhaustedError(failure.details())
    return UnavailableError(
        f"Cannot reach the driver at {address}: {failure.details()}. Is it running, and do you agree on TLS?"
    )
