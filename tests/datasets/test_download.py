"""Downloading, from a server on loopback that the test owns."""

import threading
from hashlib import sha256
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from fastmi.cli import main
from fastmi.datasets.download import download_eegmmidb

FILES = {
    f"S{s:03}/S{s:03}R{r:02}.edf": f"subject {s} run {r} ".encode() * 500
    for s in (1, 2, 88)
    for r in (4, 8)
}
SUMS = "".join(f"{sha256(content).hexdigest()} {name}\n" for name, content in FILES.items())
FIRST, SECOND = "S001/S001R04.edf", "S001/S001R08.edf"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.lstrip("/")
        self.server.asked.append(name)
        fault = faults.pop(0) if (faults := self.server.faults.get(name)) else None
        body = {**FILES, "SHA256SUMS.txt": self.server.sums}[name]
        self.send_response(fault if isinstance(fault, int) else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write({"cut": body[:100], "corrupt": body[::-1]}.get(fault, body))

    def log_message(self, *args):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("fastmi.datasets.download.sleep", lambda seconds: None)
    with HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.asked, httpd.faults, httpd.url = [], {}, f"http://127.0.0.1:{httpd.server_port}/"
        httpd.sums = SUMS.encode()
        thread = threading.Thread(target=httpd.serve_forever, args=(0.01,))
        thread.start()
        yield httpd
        httpd.shutdown()
        thread.join()


@pytest.fixture
def fetch(server, tmp_path):
    def run(**options):
        chosen = {"subjects": [1], "runs": [4, 8], **options}
        return download_eegmmidb(tmp_path, base_url=server.url, **chosen)

    return run


def stored(folder):
    files = (path for path in folder.glob("S*/*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_cut_off_and_corrupted_replies_are_retried(server, fetch, tmp_path):
    server.faults = {"SHA256SUMS.txt": ["cut"], FIRST: ["cut", "corrupt", 503]}
    steps = []
    fetch(progress=lambda *step: steps.append(step))
    assert stored(tmp_path) == {name: FILES[name] for name in (FIRST, SECOND)}
    assert server.asked.count(FIRST) == 4
    assert steps == [(0, 2), (1, 2), (2, 2)]


@pytest.mark.parametrize(
    ("fault", "cause", "attempts"),
    [("corrupt", "checksum differs", 4), ("cut", "no whole reply", 4), (404, "status 404", 1)],
)
def test_a_file_that_stays_bad_is_reported_and_not_kept(
    server, fetch, tmp_path, fault, cause, attempts
):
    server.faults = {FIRST: [fault] * 9}
    with pytest.raises(OSError, match=f"1 of 2 files.*{FIRST}: .*{cause}"):
        fetch()
    assert stored(tmp_path) == {SECOND: FILES[SECOND]}
    assert server.asked.count(FIRST) == attempts


def test_only_what_is_missing_or_wrong_is_fetched_again(server, fetch, tmp_path):
    fetch()
    (tmp_path / SECOND).write_bytes(b"damaged")
    server.asked.clear()
    assert fetch() == ([tmp_path / SECOND], [tmp_path / FIRST], [])
    assert server.asked == ["SHA256SUMS.txt", SECOND]
    server.faults = {"SHA256SUMS.txt": [503] * 9}
    assert len(fetch().kept) == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_mirror_s_own_list_of_checksums(server, fetch, encoding):
    lines = (f"{line[:64].upper()} *./{line[65:]}\r\n" for line in SUMS.splitlines())
    server.sums = "".join(lines).encode(encoding)
    assert len(fetch().fetched) == 2


def test_an_endless_reply_is_cut(fetch, monkeypatch):
    monkeypatch.setattr("fastmi.datasets.download._MAX_REPLY_BYTES", 1000)
    with pytest.raises(OSError, match="over the limit"):
        fetch()


@pytest.mark.parametrize(
    "options", [{"subjects": [110]}, {"subjects": ["../x"]}, {"runs": [0]}, {"subjects": [88]}]
)
def test_wrong_choices_ask_the_server_nothing(server, fetch, options):
    with pytest.raises(ValueError, match=r"a number from 1|--include-excluded"):
        fetch(**options)
    assert server.asked == []


def test_the_command(server, tmp_path, capsys):
    line = ["download", "eegmmidb", str(tmp_path), "--base-url", server.url]
    line += ["--subjects=1-2,88", "--runs=4"]
    server.faults = {FIRST: ["cut", "corrupt"] * 2}
    assert main(line) == 1
    assert "error: 1 of 2 files are not downloaded" in capsys.readouterr().err
    assert main(line) == 0
    assert "Left out subjects 88" in capsys.readouterr().out
    assert main([*line, "--include-excluded"]) == 0
    assert "1 downloaded, 2 already there" in capsys.readouterr().out
    assert set(stored(tmp_path)) == {name for name in FILES if "R04" in name}
