"""Runs a Dask cluster (`cluster`) or our command line, and dies before any socket leaves loopback.

Dask looks for the machine's address by way of a public one unless every host is given.
The cluster prints its address, runs until standard input closes, and prints its count of tasks.
"""

import asyncio
import os
import sys
import traceback

HOST = "127.0.0.1"


def refuse_other_hosts(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto"):
        host = arguments[1][0] if isinstance(arguments[1], tuple) else HOST
    elif event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"):
        host = arguments[0]
    else:
        return
    if host not in (HOST, "::1"):
        traceback.print_stack()
        print(f"{event} for {host!r}", file=sys.stderr, flush=True)
        os._exit(99)


async def serve():
    from distributed import Scheduler, Worker

    local = {"host": HOST, "port": 0, "dashboard": False, "dashboard_address": f"{HOST}:0"}
    async with (
        Scheduler(**local) as scheduler,
        Worker(scheduler.address, nthreads=1, memory_limit=0, **local) as first,
        Worker(scheduler.address, nthreads=1, memory_limit=0, **local) as second,
    ):
        print(scheduler.address, flush=True)
        await asyncio.to_thread(sys.stdin.read)
        print(first.state.executed_count + second.state.executed_count, flush=True)


if __name__ == "__main__":
    sys.addaudithook(refuse_other_hosts)
    if sys.argv[1:] == ["cluster"]:
        asyncio.run(serve())
    else:
        from gnuradio.thpofdma.cli.main import main

        sys.exit(main())
