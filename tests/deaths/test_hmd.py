import gzip

import pytest

from oldest import OldestError
from oldest.deaths import hmd
from oldest.settings.download import DownloadSettings
from tests.hmd_site import ACCOUNT, INPUT_FILE, hmd_site
from tests.support import shared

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
        ([], TABLE[:-8], "cut short"),
        ([403], TABLE, r"CANdeath\.txt with error 403 \(Forbidden\)"),
        ([400], TABLE, "error 400"),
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


@pytest.mark.parametrize("status", [400, 403])
def test_a_login_that_is_turned_away_is_not_called_a_wrong_password(site, tmp_path, status):
    site.login_fault = status
    with pytest.raises(OldestError, match=f"the login with error {status}") as error:
        download(site, tmp_path)
    assert "password" not in str(error.value).lower()


def input_file(sexes_first=False):
    keys = [(year, sex) for year in (2000, 2001, 2002) for sex in "fm"]
    rows = [
        f"CAN,{year},{sex},{age},{'+' if age == 105 else 1},10,1\n"
        for year, sex in sorted(keys, key=lambda key: key[::-1] if sexes_first else key)
        for age in range(90, 106)
    ]
    return "".join(["PopName,Year,Sex,Age,AgeInterval,Deaths,LDB\n", *rows]).encode()


STATISTIC = "".join(
    ["Canada, Deaths\n\n Year Age Female Male Total\n"]
    + [f" {year} {age}{'+' * (age == 110)} 10.00 10.00 20.00\n" for year in (2000, 2001) for age in range(95, 111)]
).encode()


@pytest.mark.parametrize("whole", [input_file(), input_file(sexes_first=True), STATISTIC], ids=range(3))
def test_a_cut_at_any_byte_is_seen_unless_it_leaves_whole_years(whole):
    def unseen(size):
        return hmd._is_table(whole[:size]) and not hmd._cut_short(whole[:size], False)

    last_rows = {whole[:size].rstrip().rpartition(b"\n")[2] for size in range(len(whole) + 1) if unseen(size)}
    assert unseen(len(whole)) and unseen(len(whole) - 1)
    # In the first year there is nothing to compare with, so a cut above age 100 passes.
    assert all(b",m,105,+,10,1" in row or b"110+ 10.00 10.00 20.00" in row or b"2000 " in row for row in last_rows)


@pytest.mark.parametrize(
    "cut",
    [
        input_file()[:-3],
        input_file().rpartition(b"CAN,2002,m,90")[0],
        gzip.compress(input_file())[:-9],
        b"PK\x03\x04 and no more",
    ],
    ids=range(4),
)
def test_a_file_cut_short_is_fetched_again_and_never_kept(site, tmp_path, cut):
    site.faults = [cut] * 3
    with pytest.raises(OldestError, match="cut short"):
        download(site, tmp_path)
    assert not list(tmp_path.iterdir())
    site.faults = [cut, input_file()]
    assert download(site, tmp_path) == input_file()


@pytest.mark.evidence
@pytest.mark.parametrize(
    "name", [*(f"hmd-input/{code}death" for code in ("DNK", "JPN", "GBRTENW")), "hmd-stats/DNK.Deaths_lexis"]
)
def test_a_real_file_is_not_called_short(name):
    assert not hmd._cut_short(shared(f"data/{name}.txt").read_bytes(), False)
