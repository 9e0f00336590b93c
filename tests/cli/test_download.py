"""`data=download`, against a server of the test's own on loopback. No other address is used."""

import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from simstudy.cli import download
from simstudy.errors import DataError, SettingError

CONTENT = b"quarter,rate\n1971 Q1,3.8\n"
SHA256 = hashlib.sha256(CONTENT).hexdigest()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if self.path == "/stall.csv":
            self.server.finished.wait()
            return
        self.send_response(403 if self.path == "/forbidden.csv" else 200)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write(CONTENT[:5] if self.path == "/cut.csv" else CONTENT)

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv(download.MIRROR, "none")
    return tmp_path / "cache"


@pytest.fixture
def server(monkeypatch):
    """A server that is also the mirror, so that no request can go elsewhere."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.finished = [], threading.Event()

        def serve(name):
            monkeypatch.setenv(download.MIRROR, f"http://127.0.0.1:{server.server_port}/{name}")

        server.serve = serve
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.finished.set()
        server.shutdown()


def test_a_file_is_fetched_once_and_again_only_if_the_copy_is_damaged(server):
    server.serve("data.csv")
    path = download.fetch("data.csv", SHA256)
    assert download.fetch("data.csv", SHA256) == path
    assert len(server.requests) == 1
    path.write_text("damaged")
    assert download.fetch("data.csv", SHA256).read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("name", "sha256", "reason"),
    [
        ("data.csv", "0" * 64, "checksum is not 0000"),
        ("forbidden.csv", SHA256, "403"),
        ("stall.csv", SHA256, "timed out"),
        ("cut.csv", SHA256, "cut.csv"),
    ],
)
def test_a_failed_download_keeps_nothing(server, cache, monkeypatch, name, sha256, reason):
    monkeypatch.setattr(download, "TIMEOUT", 0.2 if name == "stall.csv" else 30)
    server.serve(name)
    with pytest.raises(DataError, match=f"{reason}.*data=FILE"):
        download.fetch("data.csv", sha256)
    assert not list(cache.iterdir())


def test_a_refused_connection_is_explained(monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv(download.MIRROR, f"http://127.0.0.1:{closed.getsockname()[1]}/data.csv")
        with pytest.raises(DataError, match="Could not download.*refused"):
            download.fetch("data.csv", SHA256)


def test_a_mirror_must_be_a_web_address():
    with pytest.raises(SettingError, match="SIMSTUDY_MIRROR='none'"):
        download.fetch("data.csv", SHA256)


def test_the_command_downloads_only_when_asked(server, command, tmp_path):
    server.serve("data.csv")
    done = command("reproduce", "paper=cavarga", f"out={tmp_path}", "n_jobs=1")
    assert (done.code, server.requests) == (0, [])
    assert "data=download" in done.out
    done = command("reproduce", "paper=cavarga", "data=download", f"out={tmp_path}", "n_jobs=1")
    assert (done.code, server.requests) == (1, ["/data.csv"])
    assert "checksum is not 09fcd6a2" in done.err
