import hashlib

import pytest

import oldest
from oldest.deaths.downloads import pinned_copy, renew
from oldest.deaths.revisions import revisions
from oldest.files import sha256
from oldest.settings.tables.population import Population


def site_with(content):
    return lambda path: path.write_bytes(content)


def digest(content):
    return hashlib.sha256(content).hexdigest()


def test_every_version_that_was_ever_used_can_be_found_by_its_digest(tmp_path):
    path, versions = tmp_path / "exposure.txt", [b"a\nb\n", b"a\nc\nd\n", b"e\n"]
    news = [renew(path, site_with(content), asked=True) for content in [*versions, versions[-1]]]
    assert news[0] == "" and "2 new or changed lines, and has lost 1" in news[1] and "has not changed" in news[3]
    assert [sha256(pinned_copy(path, digest(content))) for content in versions] == list(map(digest, versions))
    assert len((tmp_path / "history.txt").read_text().splitlines()) == 4


def test_a_pinned_file_is_not_replaced_and_the_remedy_needs_no_fetch(tmp_path):
    path = tmp_path / "deaths.txt"
    renew(path, site_with(b"old"), asked=False, pins={digest(b"old")})
    with pytest.raises(oldest.OldestError, match=f"set `sha256: {digest(b'new')}`"):
        renew(path, site_with(b"new"), asked=True, pins={digest(b"old")})
    assert path.read_bytes() == b"old" and sha256(pinned_copy(path, digest(b"new"))) == digest(b"new")


def test_a_users_file_is_read_only_if_it_has_the_pinned_content(demo_file):
    assert oldest.read_deaths(demo_file, sha256=sha256(demo_file).upper()).attrs["source"] == demo_file.name
    for read in (oldest.read_deaths, oldest.read_experience, oldest.read_population):
        with pytest.raises(oldest.OldestError, match=f"its own is {sha256(demo_file)}"):
            read(demo_file, sha256="0" * 64)
    with pytest.raises(oldest.OldestError, match="is not the file that `sha256` pins"):
        oldest.read_rates({"file": {"path": str(demo_file), "sha256": "0" * 64}})


@pytest.mark.parametrize(
    "source", [{"simulate": {}}, {"deaths": ["a", "b"]}, {"deaths": {"path": "a", "sha256": "1" * 64}}]
)
def test_a_pin_that_could_not_hold_is_refused(source):
    with pytest.raises(oldest.OldestError, match="`sha256`"):
        Population.checked(source | {"sha256": "0" * 64})


def test_revisions_name_new_years_and_deaths_that_only_changed_age(demo_triangles):
    old, new = demo_triangles.sel(year=slice(None, 2018)), demo_triangles.copy(deep=True)
    new["deaths"].loc["male", 2001, 96] -= 10
    new["deaths"].loc["male", 2001, 97] += 10
    added, revised = revisions(old, new)
    assert (
        added == "Years added: 2019-2020."
        and "differ in 2001, most in 2001. That year's differences by age and sex add up to 40," in revised
    )
