from __future__ import annotations

import argparse
import json
import os
import signal
import sys
import threading
from pathlib import Path

from verk_task.pool import LoadError, Pool
from verk_task.server import TaskServer


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Serve a task to a Worker that has the token in VERK_TASK_TOKEN.")
    parser.add_argument("file", type=Path, help="a module with prompt and verify, and optionally generate")
    parser.add_argument("--port", type=int, default=8789, help="0 takes a free one (default: %(default)s)")
    parser.add_argument("--host", default="127.0.0.1", help="the address to bind to (default: %(default)s)")
    parser.add_argument("--child", action="store_true", help="report in JSON, and end when standard input closes")
    return parser.parse_args()


def _serve(server: TaskServer, is_child: bool) -> None:
    if not is_child:
        server.serve_forever()
        return
    threading.Thread(target=server.serve_forever, daemon=True).start()
    # It closes when the parent ends, even by `kill -9`.
    sys.stdin.buffer.read()


def main() -> None:
    args = _arguments()
    # Whatever the task prints goes to standard error, and so never into a reply or a file of verdicts.
    report = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    signal.signal(signal.SIGINT, signal.SIG_IGN if args.child else lambda *_: sys.exit())
    # Taken out, so that no program that the task runs inherits it.
    token = os.environ.pop("VERK_TASK_TOKEN", "").strip()
    try:
        if not token:
            raise LoadError("set VERK_TASK_TOKEN to a secret, and give the Worker the same as TASK_TOKEN")
        with Pool(args.file.absolute()) as pool:
            server = TaskServer((args.host, args.port), args.file.stem, pool, token)
            url = f"http://{args.host}:{server.server_address[1]}"
            for_parent = json.dumps({"url": url, "files": pool.facts["files"]})
            print(for_parent if args.child else f"The task {args.file.stem} is served on {url}", file=report)
            _serve(server, args.child)
    except (LoadError, OSError) as error:
        message = str(error) if isinstance(error, LoadError) else f"cannot serve on {args.host}:{args.port}: {error}"
        if args.child:
            print(json.dumps({"error": message}), file=report)
        sys.exit(1 if args.child else message)
