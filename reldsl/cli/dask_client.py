"""`--scheduler`: a Dask cluster as an executor."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from reldsl.cli import console


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """Connect to the Dask scheduler at `address`, for the length of the block."""
    try:
        import distributed
    except ImportError:
        hint = 'install it with `pip install "dask[distributed]"`'
        raise console.usage_error("`--scheduler` needs Dask", hint) from None
    connect: Any = distributed.Client
    try:
        client = connect(address, set_as_default=False)
    except (OSError, ValueError) as error:
        hint = "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
        raise console.usage_error(f"cannot reach the Dask scheduler: {error}", hint) from None
    with client:
        if not client.nthreads():
            console.write_stderr(f"waiting for a worker to join {address}")
        yield client.get_executor(pure=False)
