"""Python's values as the parameters of a statement."""

import datetime as dt
import decimal
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geoshard._connection import Message
from geoshard._errors import UsageError

_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.timezone.utc)


def parameter_of(value: Any, position: int) -> Message:
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = pd.Timestamp(value) if isinstance(value, np.datetime64) else pd.Timedelta(value)
    elif isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NA or value is pd.NaT:
        return {"value": {}}
    if isinstance(value, bool):
        return {"value": {"boolean": value}}
    if isinstance(value, int):
        if not -(2**63) <= value < 2**63:
            raise UsageError(f"The parameter ${position} does not fit in 64 bits.")
        return {"value": {"integer": value}}
    if isinstance(value, float | decimal.Decimal):
        return {"value": {"number": float(value)}}
    if isinstance(value, str):
        return {"value": {"text": value}}
    if isinstance(value, bytes):
        return {"type": "FIELD_TYPE_BYTES", "value": {"binary": value}}
    if isinstance(value, dt.datetime):
        moment = value if value.tzinfo else value.replace(tzinfo=dt.timezone.utc)
        return {"type": "FIELD_TYPE_TIMESTAMP", "value": {"integer": (moment - _EPOCH) // dt.timedelta(microseconds=1)}}
    if isinstance(value, dt.date):
        return {"type": "FIELD_TYPE_DATE", "value": {"integer": (value - _EPOCH.date()).days}}
    if isinstance(value, dt.timedelta):
        text = f"{value.days} days {value.seconds}.{value.microseconds:06} seconds"
        return {"type": "FIELD_TYPE_INTERVAL", "value": {"text": text}}
    if isinstance(value, shapely.Geometry):
        return {"type": "FIELD_TYPE_GEOMETRY", "value": {"binary": shapely.to_wkb(value, include_srid=True)}}
    raise UsageError(
        f"The parameter ${position} is a {type(value).__name__}. Pass None, a bool, a number, a string, bytes, a date, "
        "a datetime, a timedelta or a Shapely geometry. Many values go in a table."
    )
