"""Against a stand-in on loopback that answers as Eurostat's guide to its API says: a table, a ticket or a fault."""

import gzip
import threading
from http.server import ThreadingHTTPServer

import pytest

import oldest
from oldest.deaths.eurostat import download_eurostat
from oldest.settings.download import DownloadSettings
from tests.hmd_site import Handler
from tests.offices import DEATHS, squares
from tests.reading.test_cubes import eurostat_tsv
from tests.support import jobs_in, run_workflow

TABLE = eurostat_tsv().encode()
QUERY = "/api/sdmx/2.1/data/demo_magec/....XA?format=TSV&compressed=false"
TICKET = (
    b"<env:Envelope><ns0:syncResponse><queued><id>98de-05ea</id><status>SUBMITTED</status></queued></ns0:syncResponse>"
)


def status(word):
    return 200, f"<S:Envelope><ns1:key>98de-05ea</ns1:key><ns1:status>{word}</ns1:status></S:Envelope>".encode()


class Replies(Handler):
    def do_GET(self):
        self.server.requests.append(self.path)
        code, body = self.server.replies.pop(0) if len(self.server.replies) > 1 else self.server.replies[0]
        self.answer(code, body)


@pytest.fixture
def site(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setattr("oldest.deaths.site.FIRST_PAUSE", 0.001)
    with ThreadingHTTPServer(("127.0.0.1", 0), Replies) as server:
        server.requests, server.url = [], f"http://127.0.0.1:{server.server_port}/api"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def fetch(site, path, *replies, wait=30):
    site.replies = list(replies)
    download_eurostat("XA", path, DownloadSettings(eurostat_url=site.url, wait=wait, retries=1))


@pytest.mark.parametrize("replies", [[(200, TABLE)], [(503, b""), (200, gzip.compress(TABLE))]])
def test_a_table_comes_at_once(site, tmp_path, replies):
    fetch(site, tmp_path / "a.tsv", *replies)
    assert (tmp_path / "a.tsv").read_bytes() == TABLE and set(site.requests) == {QUERY}


def test_a_queued_table_is_waited_for(site, tmp_path):
    fetch(site, tmp_path / "a.tsv", (200, TICKET), status("PROCESSING"), status("AVAILABLE"), (200, TABLE))
    assert site.requests == [QUERY, *["/api/1.0/async/status/98de-05ea"] * 2, "/api/1.0/async/data/98de-05ea"]
    assert (tmp_path / "a.tsv").read_bytes() == TABLE


@pytest.mark.parametrize(
    ("replies", "message"),
    [
        (
            [(400, b"<S:Fault><faultcode>150</faultcode><faultstring>INVALID: XA</faultstring></S:Fault>")],
            "refused: INVALID: XA",
        ),
        ([(404, b"")], "refused: error 404"),
        ([(500, b"")], "error 500, in 2 attempts"),
        ([(200, b"<html>Maintenance</html>")], "not the whole table"),
        ([(200, TABLE[:-30])], "not the whole table"),
        ([(200, TABLE.partition(b"\n")[0])], "no deaths for that code"),
        ([(200, TABLE.replace(b"XA", b"XB"))], "no deaths for that code"),
        ([(200, TICKET), status("EXPIRED")], "ended as EXPIRED"),
        ([(200, TICKET), status("PROCESSING")], "not ready in 0.2 seconds"),
    ],
)
def test_a_failure_keeps_the_old_copy(site, tmp_path, replies, message):
    (tmp_path / "a.tsv").write_text("old")
    with pytest.raises(oldest.OldestError, match=message):
        fetch(site, tmp_path / "a.tsv", *replies, wait=0.2)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_study_downloads_once_and_reads_a_list_of_files_too(site, tmp_path):
    site.replies = [(200, TABLE)]
    (tmp_path / "own.tsv").write_bytes(TABLE)
    populations = {"xa": {"eurostat": "xa"}, "own": {"deaths": ["own.tsv", {"path": "own.tsv", "rows": {"geo": "XA"}}]}}
    study = {"populations": populations, "download": {"eurostat_url": site.url}}
    targets = [f"results/{name}/triangles.nc" for name in populations]
    run_workflow(tmp_path, study, *targets)
    assert [squares(oldest.open_result(tmp_path / target)) for target in targets] == [DEATHS] * 2
    populations["xa"]["open_age"] = {2003: 99}
    assert jobs_in(run_workflow(tmp_path, study, *targets)) == ["read_deaths"] and site.requests == [QUERY]
