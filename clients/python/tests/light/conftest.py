import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest


@pytest.fixture
def proxy(edge_url):
    """Stands before the Worker: records requests, and answers with `faults` until they run out."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["content-length"]))
            server.requests.append((self.headers, json.loads(body)))
            if server.faults:
                fault = server.faults.pop(0)
                if fault == "drop":
                    return
                status, reply, headers = fault
            else:
                real = worker.post(self.path, content=body)
                status, reply, headers = real.status_code, real.text, {}
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(reply.encode())

        def log_message(self, *_):
            pass

    worker = httpx.Client(base_url=edge_url, headers={"content-type": "application/json"}, trust_env=False, timeout=60)
    with worker, ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.faults, server.url = [], [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
