"""A cluster on this machine, through the `geoshard` command."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
import weakref
from collections.abc import Sequence

from geoshard._client import Client, FilePath
from geoshard._connection import Connection
from geoshard._errors import UnavailableError


def start_local(
    *,
    executors: int | None = None,
    memory: str | None = None,
    store: FilePath | None = None,
    roots: Sequence[str] = (),
    command: Sequence[str] | None = None,
    progress: bool | None = None,
) -> Client:
    """Starts a cluster that only this client can use, and that ends with it or with this process.

    It has an executor for each core by default, and stores datasets in `.geoshard`. It reads any local path, and the
    `s3://` and `https://` prefixes in `roots`. `command` is how to run geoshard, if that is not on the PATH.
    """
    program = shutil.which("geoshard")
    if not (command := command or (program and [program])):
        raise UnavailableError(
            "There is no geoshard command on the PATH. Install geoshard with npm, or give `command`."
        )
    token = secrets.token_hex(32)
    settings = {"executors": executors, "memory": memory, "store": store and os.fspath(store)}
    flags = [f"--{name}={value}" for name, value in settings.items() if value is not None]
    flags += [
        "--port=0",
        "--http-port=0",
        "--log-level=error",
        f"--file-root={','.join([os.path.abspath(os.sep), *roots])}",
    ]
    # Another cluster's settings, such as its host or its TLS, are not for this one.
    kept = ("GEOSHARD_STORE", "GEOSHARD_SCRATCH", "GEOSHARD_MEMORY", "GEOSHARD_S3_PART_MIB")
    env = {name: value for name, value in os.environ.items() if name in kept or not name.startswith("GEOSHARD_")}
    # The command ends when Node's channel to its parent closes, however this process ends.
    ours, theirs = socket.socketpair()
    inherited = [theirs.fileno()] if os.name == "posix" else []
    env["GEOSHARD_TOKEN"] = token
    if inherited:
        env["NODE_CHANNEL_FD"] = str(inherited[0])
    with theirs, tempfile.TemporaryFile("w+") as errors:
        # In a session of its own, it is spared the Ctrl-C that cancels a job.
        process = subprocess.Popen(
            [*command, "cluster", *flags],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            env=env,
            pass_fds=inherited,
            start_new_session=True,
        )
        try:
            said = process.stdout.readline() if process.stdout else ""
            if not said.startswith("listening on "):
                errors.seek(0)
                raise UnavailableError(f"The local cluster did not start. {errors.read().strip()}")
        except BaseException:
            _stop(process, ours)
            raise
    connection = Connection(said.split()[-1], token, None, None)
    return Client(connection, progress, weakref.finalize(connection, _stop, process, ours))


def _stop(process: "subprocess.Popen[str]", channel: socket.socket) -> None:
    channel.close()
    process.terminate()
    process.communicate()
