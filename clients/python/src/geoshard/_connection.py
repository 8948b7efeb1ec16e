"""Calls to the driver's public service. Its messages come from descriptors, so any release of protobuf will do."""

import secrets
import threading
from collections.abc import Generator, Iterable, Iterator
from importlib.resources import files
from typing import Any

import grpc
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from geoshard._errors import UsageError, error_of

Message = dict[str, Any]

_CHUNK_BYTES = 1 << 20
_RENEW_SECONDS = 120
_OPTIONS = [
    ("grpc.max_receive_message_length", 256 << 20),
    ("grpc.enable_http_proxy", 0),
    ("grpc.keepalive_time_ms", 15_000),
    ("grpc.max_reconnect_backoff_ms", 1000),
]

_pool = descriptor_pool.DescriptorPool()
for _file in descriptor_pb2.FileDescriptorSet.FromString((files("geoshard") / "driver.binpb").read_bytes()).file:
    _pool.Add(_file)
_METHODS = _pool.FindServiceByName("geoshard.v1.DriverService").methods_by_name


class Connection:
    def __init__(
        self, address: str, token: str | None, credentials: grpc.ChannelCredentials | None, server_name: str | None
    ) -> None:
        self.address = address
        self._metadata = [("geoshard-advice", "sql"), *([("authorization", f"Bearer {token}")] if token else [])]
        options = [*_OPTIONS, *([("grpc.ssl_target_name_override", server_name)] if server_name else [])]
        self._channel = (
            grpc.secure_channel(address, credentials, options)
            if credentials
            else grpc.insecure_channel(address, options)
        )
        self._uploads: set[str] = set()
        self._forgotten: list[str] = []
        self._closed = threading.Event()
        threading.Thread(target=self._keep_uploads, daemon=True).start()

    def stream(
        self, name: str, requests: Iterable[Message], timeout: float | None = None
    ) -> Generator[Any, None, None]:
        """Every kind of call is one of two streams. However it is left, as by Ctrl-C, the call is cancelled."""
        if self._closed.is_set():
            raise UsageError("The client is closed. Fetch a result before the end of its client's `with` block.")
        method = _METHODS[name]
        request, response = (message_factory.GetMessageClass(one) for one in (method.input_type, method.output_type))
        failures: list[Exception] = []

        def encoded() -> Iterator[bytes]:
            # gRPC runs this on a thread of its own, and would only log a failure.
            try:
                for one in requests:
                    yield request(**one).SerializeToString()
            except Exception as error:  # noqa: BLE001
                failures.append(error)
                started.wait()
                call.cancel()

        started = threading.Event()
        invoke = self._channel.stream_stream(f"/geoshard.v1.DriverService/{name}", None, response.FromString)
        call = invoke(encoded(), metadata=self._metadata, timeout=timeout)
        started.set()
        try:
            yield from call
        except grpc.RpcError as error:
            raise (failures[0] if failures else error_of(error, self.address)) from None
        finally:
            call.cancel()

    def call(self, name: str, request: Message, timeout: float | None = None) -> Any:
        (response,) = self.stream(name, [request], timeout)
        return response

    def upload(self, pieces: Iterable[bytes | memoryview]) -> str:
        """The driver holds the bytes until they are forgotten."""
        self._release()
        upload = secrets.token_hex(16)

        def requests() -> Iterator[Message]:
            yield {"id": upload}
            for piece in pieces:
                for at in range(0, len(piece), _CHUNK_BYTES):
                    yield {"data": bytes(piece[at : at + _CHUNK_BYTES])}

        (_,) = self.stream("Upload", requests())
        self._uploads.add(upload)
        return upload

    def forget(self, uploads: Iterable[str]) -> None:
        """It makes no call, as the garbage collector may run it inside one."""
        self._forgotten.extend(uploads)

    def close(self) -> None:
        if self._closed.is_set():
            return
        self.forget(list(self._uploads))
        self._release()
        self._closed.set()
        self._channel.close()

    def _release(self) -> None:
        forgotten, self._forgotten = self._forgotten, []
        self._uploads.difference_update(forgotten)
        self._tell("Release", forgotten)

    def _keep_uploads(self) -> None:
        while not self._closed.wait(_RENEW_SECONDS):
            self._release()
            self._tell("Renew", list(self._uploads))

    def _tell(self, name: str, uploads: list[str]) -> None:
        try:
            if uploads:
                self.call(name, {"ids": uploads}, timeout=5)
        except (ConnectionError, ValueError):
            pass  # A driver that is away has dropped them, or soon will.
