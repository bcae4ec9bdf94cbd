"""The data behind a table stay, whatever happens to the installation or the site."""

import copy
import os
import shutil

import pytest

import oldest
from oldest.files import sha256
from tests.hmd_site import ACCOUNT, INPUT_FILE, PASSWORD, USER, hmd_site
from tests.support import copy_of_project, jobs_in, run_oldest, run_workflow

TARGET, COPY = "results/a/triangles.nc", "results/downloads/CAN.InputDB.txt"
NO_ACCOUNT = {"HMD_USER": "", "HMD_PASSWORD": ""}


@pytest.fixture(scope="module")
def site(demo_file):
    with hmd_site({INPUT_FILE: demo_file.read_bytes()}) as site:
        yield site


@pytest.fixture(scope="module")
def fetched(site, tmp_path_factory, demo_file):
    """Run once, after which the site drops its last year."""
    folder = tmp_path_factory.mktemp("fetched")
    study = {"populations": {"a": {"hmd": "CAN"}}, "download": {"url": site.url, "retries": 0}}
    assert "--refresh" not in run_workflow(folder, study, TARGET, "--forceall", environment=ACCOUNT)
    lines = demo_file.read_bytes().splitlines(keepends=True)
    site.files[INPUT_FILE] = b"".join(line for line in lines if b",2020,2020," not in line)
    return folder, study


@pytest.fixture
def study(fetched, site, tmp_path):
    shutil.copytree(fetched[0], tmp_path, dirs_exist_ok=True)
    site.requests.clear()
    return copy.deepcopy(fetched[1])


@pytest.mark.evidence
def test_nothing_but_asking_fetches_a_file_again(tmp_path, site, study, demo_file):
    reinstalled = copy_of_project(tmp_path / "reinstalled")
    for script in (reinstalled / "scripts").iterdir():
        os.utime(script)
    assert "Nothing to be done" in run_workflow(tmp_path, study, TARGET, root=reinstalled, environment=ACCOUNT)
    assert run_oldest(tmp_path, "run", TARGET, "--forceall", environment=NO_ACCOUNT).count("--refresh") == 1
    assert not site.requests and (tmp_path / COPY).read_bytes() == demo_file.read_bytes()
    shutil.rmtree(tmp_path / ".snakemake")
    assert jobs_in(run_workflow(tmp_path, study, TARGET, "--dry-run")) == ["read_deaths"]


@pytest.mark.evidence
def test_a_refresh_keeps_the_old_file_says_what_changed_and_a_pin_goes_back_to_it(tmp_path, site, study, demo_file):
    mistyped = ACCOUNT | {"HMD_PASSWORD": "mistyped"}
    output = run_workflow(tmp_path, study, TARGET, "--forcerun", "download_hmd", environment=mistyped, fails=True)
    assert "wrong e-mail address or password" in output and (tmp_path / COPY).read_bytes() == demo_file.read_bytes()

    output += " ".join(run_oldest(tmp_path, "run", TARGET, "--refresh", environment=ACCOUNT).split())
    (kept,) = tmp_path.glob(f"results/downloads/versions/{sha256(demo_file)[:12]}/*")
    assert kept.read_bytes() == demo_file.read_bytes() and kept.relative_to(tmp_path).as_posix() in output
    assert "Years no longer given: 2020." in output and oldest.open_result(tmp_path / TARGET)["year"][-1] == 2019
    stored = output.encode() + b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert not any(secret.encode() in stored for secret in (USER, PASSWORD, "mistyped"))

    study["populations"]["a"]["sha256"] = sha256(demo_file)
    assert jobs_in(run_workflow(tmp_path, study, TARGET, environment=NO_ACCOUNT)) == ["read_deaths"]
    triangles = oldest.open_result(tmp_path / TARGET)
    assert (triangles["year"][-1], triangles.attrs["source_sha256"]) == (2020, sha256(demo_file))
