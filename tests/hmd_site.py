"""A stand-in for HMD's site on loopback, with its token, its cookies and its way of answering 200 to everything."""

import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

USER, PASSWORD = "actuary@example.org", "s3cret&=pass"
ACCOUNT = {"HMD_USER": USER, "HMD_PASSWORD": PASSWORD, "NO_PROXY": "127.0.0.1"}
INPUT_FILE = "/File/GetDocument/hmd.v6/CAN/InputDB/CANdeath.txt"
LOGIN_PAGE = b"""<!DOCTYPE html><form><input name="Email"><input type=password name=Password>
<input value='t0ken' type="hidden" name="__RequestVerificationToken"></form>"""


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def answer(self, status, body=b"", **headers):
        self.send_response(status)
        for name, value in ({"Content_Length": len(body)} | headers).items():
            if value is not None:
                self.send_header(name.replace("_", "-"), str(value))
        with suppress(OSError):
            self.end_headers()
            self.wfile.write(body)

    def do_GET(self):
        site = self.server
        site.requests.append(self.path)
        if self.path.startswith("/Account/Login"):
            return self.answer(200, LOGIN_PAGE, Set_Cookie="form=1; Path=/")
        if self.path.startswith("/Home"):
            return self.answer(200, b"<html><a href='/Account/Logout'>Logout</a></html>")
        fault = site.faults.pop(0) if site.faults else None
        if fault == "expired" or "session=1" not in self.headers.get("Cookie", ""):
            return self.answer(302, Location="/Account/Login?ReturnUrl=x")
        if fault == "hold":
            site.stopping.wait(120)
            fault = None
        if fault == "stall":
            return site.stopping.wait(5)
        if fault == "cut":
            return self.answer(200, site.files[self.path][:50], Content_Length=len(site.files[self.path]))
        if isinstance(fault, bytes):  # with no length, so that only its content can show that it is short
            return self.answer(200, fault, Content_Length=None)
        if fault:
            return self.answer(fault)
        return self.answer(200, site.files[self.path]) if self.path in site.files else self.answer(404)

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        if self.server.login_fault:
            return self.answer(self.server.login_fault)
        if form.get("__RequestVerificationToken") != ["t0ken"] or "form=1" not in self.headers.get("Cookie", ""):
            return self.answer(400)
        if (form["Email"], form["Password"]) != ([USER], [PASSWORD]):
            return self.answer(200, LOGIN_PAGE)
        return self.answer(302, Location="/Home/Index", Set_Cookie="session=1; Path=/")


@contextmanager
def hmd_site(files):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as site:
        site.files, site.faults, site.requests, site.stopping = files, [], [], threading.Event()
        site.login_fault = None
        site.url = f"http://127.0.0.1:{site.server_port}"
        threading.Thread(target=site.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield site
        finally:
            site.stopping.set()
            site.shutdown()
