"""Uploads features, indexes them, queries them and joins them in SQL, with nothing but gRPC and the stubs of proto/.

    python3 -m grpc_tools.protoc -I proto --python_out=STUBS --grpc_python_out=STUBS proto/geoshard/v1/*.proto
    PYTHONPATH=STUBS python3 examples/python/client.py 127.0.0.1:7400
"""
import os
import struct
import sys
import uuid
from collections.abc import Iterator
from typing import Any

import grpc
from geoshard.v1 import driver_pb2 as api
from geoshard.v1 import driver_pb2_grpc
from geoshard.v1 import plan_pb2 as plan
from geoshard.v1 import types_pb2 as types

driver = driver_pb2_grpc.DriverServiceStub(grpc.insecure_channel(sys.argv[1]))
metadata = [("authorization", "Bearer " + os.environ.get("GEOSHARD_TOKEN", ""))]


def upload(features: list[tuple[str, types.Value]]) -> plan.Plan:
    """Sends (name, geometry) pairs, and returns the plan that reads them."""
    schema = types.Schema(crs=types.Crs(name="EPSG:4326"), fields=[
        types.Field(name="name", type=types.FIELD_TYPE_STRING),
        types.Field(name="geometry", type=types.FIELD_TYPE_GEOMETRY),
    ])
    rows = [types.Row(values=[types.Value(text=name), geometry]) for name, geometry in features]
    lease = str(uuid.uuid4())
    driver.Upload(iter([api.UploadRequest(id=lease, schema=schema, rows=rows)]), metadata=metadata)
    return plan.Plan(read=plan.Read(files=[plan.InputFile(upload=lease)]))


def fetch(query: plan.Plan) -> Iterator[dict[str, Any]]:
    """Yields each row as a dict. Geometry is WKB."""
    for response in driver.Execute(api.ExecuteRequest(plan=query, fetch=api.Fetch()), metadata=metadata):
        if response.HasField("schema"):
            names = [field.name for field in response.schema.fields]
        for row in response.rows:
            kinds = [value.WhichOneof("kind") for value in row.values]
            yield {name: kind and getattr(value, kind) for name, kind, value in zip(names, kinds, row.values)}


def point(x: float, y: float) -> types.Value:
    return types.Value(binary=struct.pack("<BIdd", 1, 1, x, y))


cities = upload([("Paris", point(2.35, 48.86)), ("Lyon", point(4.84, 45.76)), ("Rome", point(12.5, 41.9))])
save = api.Save(name="python-cities", mode=api.SAVE_MODE_REPLACE)
*_, last = driver.Execute(api.ExecuteRequest(plan=cities, save=save), metadata=metadata)
print("stored", last.summary.rows)

stored = plan.Plan(dataset="python-cities")
near_geneva = plan.Query(input=stored, targets=[plan.Target(point=[6.14, 46.2])], condition=plan.Condition(nearest=1))
for row in fetch(plan.Plan(query=near_geneva)):
    print("nearest", row["name"], round(row["distance"] / 1000), "km at", struct.unpack("<dd", row["geometry"][5:]))

zones = upload([("north", types.Value(text="POLYGON((-5 47,20 47,20 55,-5 55,-5 47))"))])
in_zones = plan.Sql(
    text="""select c.name as city, z.name as zone
            from "python-cities" c join zones z on ST_Within(c.geometry, z.geometry)
            where z.name = $1""",
    tables={"zones": zones},
    parameters=[plan.Parameter(value=types.Value(text="north"))],
)
for row in fetch(plan.Plan(sql=in_zones)):
    print(row["city"], "is in", row["zone"])
