import pytest

from oldest import OldestError
from oldest.deaths import hmd
from oldest.settings.download import DownloadSettings
from tests.hmd_site import ACCOUNT, INPUT_FILE, hmd_site

TABLE = b"PopName,Year,Sex,Age,Deaths\r\n" + b"CAN,2000,f,95,10\r\n" * 10


@pytest.fixture
def site(monkeypatch):
    for name, value in ACCOUNT.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("oldest.deaths.site.FIRST_PAUSE", 0)
    with hmd_site({INPUT_FILE: TABLE}) as site:
        yield site


def download(site, folder, item="InputDB"):
    hmd.download_hmd("CAN", item, folder / "file.txt", DownloadSettings(url=site.url, timeout=1, retries=2))
    return (folder / "file.txt").read_bytes()


@pytest.mark.parametrize("faults", [[], [503, 500], [429], ["expired"], ["cut"], ["stall"]])
def test_downloads_through_passing_faults(site, tmp_path, faults):
    site.faults = list(faults)
    assert download(site, tmp_path) == TABLE
    assert site.requests.count(INPUT_FILE) == len(faults) + 1


def test_downloads_a_statistic(site, tmp_path):
    table = b"Canada, Deaths (period 1x1)\n\n  Year  Age  Female  Male  Total\n  2000  110+  1.00  0.00  1.00\n"
    site.files["/File/GetDocument/hmd.v6/CAN/STATS/Deaths_1x1.txt"] = table
    assert download(site, tmp_path, "Deaths_1x1") == table


def test_follows_the_link_on_the_country_page(site, tmp_path):
    site.files = {
        "/Country/Country?cntr=CAN": b"<html><a href='/moved/CANdeath.txt'>x</a>",
        "/moved/CANdeath.txt": TABLE,
    }
    assert download(site, tmp_path) == TABLE


def test_keeps_to_one_host(site, tmp_path):
    with hmd_site({}) as other:
        site.files = {"/Country/Country?cntr=CAN": f"<html><a href='{other.url}/CANdeath.txt'>x</a>".encode()}
        with pytest.raises(OldestError, match="another host"):
            download(site, tmp_path)
        assert other.requests == []


@pytest.mark.parametrize(
    ("faults", "content", "message"),
    [
        ([503] * 9, TABLE, "error 503, in 3 attempts"),
        (["expired"] * 9, TABLE, "refused the login"),
        ([404], TABLE, "no such file"),
        ([], b"<html>Year, Age\n2000, 95</html>", "not a table"),
        ([], TABLE[:-8], "not a table"),
        ([], b"", "not a table"),
    ],
)
def test_a_failure_keeps_the_old_copy(site, tmp_path, faults, content, message):
    (tmp_path / "file.txt").write_bytes(b"old")
    site.faults, site.files[INPUT_FILE] = list(faults), content
    with pytest.raises(OldestError, match=message):
        download(site, tmp_path)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_wrong_password_is_named_but_not_shown(site, tmp_path, monkeypatch):
    monkeypatch.setenv("HMD_PASSWORD", "mistyped")
    with pytest.raises(OldestError, match="wrong e-mail address or password") as error:
        download(site, tmp_path)
    assert "mistyped" not in str(error.value)


def test_without_an_account_nothing_is_sent(site, tmp_path, monkeypatch):
    monkeypatch.delenv("HMD_USER")
    with pytest.raises(OldestError, match="HMD_USER"):
        download(site, tmp_path)
    assert site.requests == []
