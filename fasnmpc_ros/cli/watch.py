"""fasnmpc watch"""

import argparse
import contextlib
import re
import signal
import sys

from fasnmpc_ros.errors import InputError
from fasnmpc_ros.watch.server import DEFAULT_PORT, LOOPBACK


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--namespace", help="of the nodes (the first that is found)")
    parser.add_argument(
        "--host", default=LOOPBACK, help="the address to serve on; 0.0.0.0 lets any computer look"
    )
    parser.add_argument("--port", type=int, default=DEFAULT_PORT, help="0 takes any that is free")


def run(options: argparse.Namespace) -> int:
    namespace = options.namespace
    if namespace is not None:
        namespace = f"/{namespace.strip('/')}"
        if not re.fullmatch(r"/|(/[A-Za-z_]\w*)+", namespace, re.ASCII):
            raise InputError(f"--namespace {options.namespace!r} is no ROS namespace")
    from fasnmpc_ros.watch.live_page import own_live_page  # which needs ROS, as --help does not

    with own_live_page(options.host, options.port, namespace) as server:
        if not server.is_local:
            print("Whoever can reach this computer can see where the car is.", file=sys.stderr)
        print(f"Live page: {server.url} (Ctrl-C ends it)", flush=True)
        with contextlib.suppress(KeyboardInterrupt):
            signal.pause()
    return 0
