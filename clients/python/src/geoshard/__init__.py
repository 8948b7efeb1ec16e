"""The client of geoshard, a distributed spatial SQL engine."""

from geoshard._client import Client, Dataset, connect
from geoshard._errors import (
    AlreadyExistsError,
    AuthenticationError,
    BadInputError,
    CancelledError,
    ConflictError,
    DamagedError,
    ExhaustedError,
    ForbiddenError,
    GeoshardError,
    GeoshardWarning,
    NotFoundError,
    UnavailableError,
    UsageError,
)
from geoshard._local import start_local
from geoshard._result import Result

__all__ = [
    "AlreadyExistsError",
    "AuthenticationError",
    "BadInputError",
    "CancelledError",
    "Client",
    "ConflictError",
    "DamagedError",
    "Dataset",
    "ExhaustedError",
    "ForbiddenError",
    "GeoshardError",
    "GeoshardWarning",
    "NotFoundError",
    "Result",
    "UnavailableError",
    "UsageError",
    "connect",
    "start_local",
]
