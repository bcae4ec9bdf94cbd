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
TICKET = b"""<?xml version="1.0" encoding="UTF-8"?>
<env:Envelope xmlns:env="urn:envelope">
    <env:Body>
        <ns0:syncResponse xmlns:ns0="urn:extraction">
            <queued>
                <id>98de-05ea</id>
                <status>SUBMITTED</status>
            </queued>
        </ns0:syncResponse>
    </env:Body>
</env:Envelope>"""
STATUS, DATA = (f"/api/1.0/async/{step}/98de-05ea" for step in ("status", "data"))


def status(word):
    """The status lies within another element of the same name."""
    inner = f"<ns1:key>98de-05ea</ns1:key>\n    <ns1:status>{word}</ns1:status>"
    return 200, f"<env:Envelope>\n  <ns1:status>\n    {inner}\n  </ns1:status>\n</env:Envelope>".encode()


def fault(text, code=100, http=400):
    return http, f"<S:Fault>\n  <faultcode>{code}</faultcode>\n  <faultstring>{text}</faultstring>\n</S:Fault>".encode()


class Replies(Handler):
    def do_GET(self):
        self.server.requests.append(self.path)
        code, body = self.server.replies.pop(0) if len(self.server.replies) > 1 else self.server.replies[0]
        self.answer(code, body, Content_Length=None)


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
    assert site.requests == [QUERY, STATUS, STATUS, DATA]
    assert (tmp_path / "a.tsv").read_bytes() == TABLE


@pytest.mark.parametrize("lost", [*map(status, ("EXPIRED", "ERROR", "UNKNOWN_REQUEST")), fault("UNKNOWN_REQUEST: ?")])
def test_a_request_that_the_queue_lost_is_made_again(site, tmp_path, lost):
    fetch(site, tmp_path / "a.tsv", (200, TICKET), lost, (200, TABLE))
    assert site.requests == [QUERY, STATUS, QUERY] and (tmp_path / "a.tsv").read_bytes() == TABLE


def test_data_that_lag_their_status_are_waited_for(site, tmp_path):
    early = fault("DATA_NOT_YET_AVAILABLE: wait")
    fetch(site, tmp_path / "a.tsv", (200, TICKET), status("AVAILABLE"), early, status("AVAILABLE"), (200, TABLE))
    assert site.requests == [QUERY, STATUS, DATA, STATUS, DATA]


@pytest.mark.parametrize(
    ("code", "years", "warned"),
    [
        ("DE", (1985, 2020), True),
        ("DE", (1991, 2020), False),
        ("DE", (1975, 1990), False),
        ("DE_TOT", (1985, 2020), False),
    ],
)
def test_a_code_whose_territory_changes_within_the_years_is_warned_of(tmp_path, demo_triangles, code, years, warned):
    deaths = demo_triangles["deaths"].sum("triangle").to_series().unstack("year")
    deaths.index = [f"A,NR,{sex[0].upper()},Y{age},{code}" for sex, age in deaths.index]
    deaths.to_csv(tmp_path / "a.tsv", sep="\t", index_label="freq,unit,sex,age,geo\\TIME_PERIOD")
    warnings = oldest.warnings_of(oldest.assemble_cohorts(oldest.read_deaths(tmp_path / "a.tsv"), years))
    found = [each for each in warnings if each.kind == "area_changes"]
    assert [(each.level, "DE_TOT" in each, "1991" in each) for each in found] == [("serious", True, True)] * warned


@pytest.mark.parametrize(
    ("replies", "message"),
    [
        (
            [fault("INVALID: &apos;XA&apos;", 150)],
            "refused: INVALID: 'XA'\n  Check the code",
        ),
        ([fault("EXTRACTION_TOO_BIG: too many rows", 413, 413)], "EXTRACTION_TOO_BIG: too many rows\n  Try"),
        ([(200, TICKET), status("AVAILABLE"), fault("NO_RESULTS: none")], "NO_RESULTS: none\n  Check the code"),
        ([(200, gzip.compress(TABLE)[:-20])], "cut short"),
        ([(200, TABLE[:-2])], "cut short"),
        ([(200, TABLE.partition(b"A,NR,M")[0])], "cut short .it has one sex"),
        ([(200, TABLE.rpartition(b"A,NR,M,Y_OPEN")[0])], "cut short .the rows"),
        ([(404, b"")], "refused: error 404"),
        ([(500, b"")], "error 500, in 2 attempts"),
        ([fault("INTERNAL_ERROR: being updated", 500, 500)], "error 500 .INTERNAL_ERROR: being updated"),
        ([(200, b"<html>Maintenance</html>")], "not the whole table"),
        ([(200, TABLE[:-30])], "cut short"),
        ([(200, TABLE.splitlines(keepends=True)[0])], "no deaths for that code"),
        ([(200, TABLE.replace(b"XA", b"XB"))], "no deaths for that code"),
        ([(200, TICKET), status("EXPIRED")] * 2, "ended as EXPIRED"),
        ([(200, TICKET), status("PROCESSING")], "not ready in 0.2 seconds"),
    ],
)
def test_a_failure_keeps_the_old_copy(site, tmp_path, replies, message):
    (tmp_path / "a.tsv").write_text("old")
    with pytest.raises(oldest.OldestError, match=message):
        fetch(site, tmp_path / "a.tsv", *replies, wait=0.2)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.evidence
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
