"""What tests share: the real files where they are present, and runs of the real workflow."""

import os
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
import yaml

import oldest
from tests.launches import Launched

ROOT = Path(__file__).resolve().parent.parent
SHARED = Path(os.environ.get("OLDEST_SHARED", ROOT.parent / "shared"))


def shared(name):
    """A file that may not be republished, read in place."""
    if not (SHARED / name).exists():
        pytest.skip(f"needs {name} in ../shared (or in OLDEST_SHARED); it may not be republished")
    return SHARED / name


@cache
def real_deaths(code):
    """The triangles of one of HMD's Input Database files. Do not change them: other tests get the same object."""
    return oldest.read_deaths(shared(f"data/hmd-input/{code}death.txt"))


def workflow_command(folder, study, *arguments, root=ROOT):
    """Write `study` (a dict, YAML text, or None to leave it) in `folder`, and give the command that runs it."""
    if study is not None:
        text = study if isinstance(study, str) else yaml.safe_dump(study, allow_unicode=True, sort_keys=False)
        (folder / "config.yaml").write_text(text, encoding="utf-8")
    return [sys.executable, "-m", "snakemake", *arguments, "--snakefile", str(root / "Snakefile"), "--cores", "2"]


def run_workflow(folder, study, *arguments, root=ROOT, **how):
    """Run the workflow in `folder`, as a user would, and return all that it printed."""
    return _output_of(workflow_command(folder, study, *arguments, root=root), folder, root, **how)


def _output_of(command, folder, root, fails=False, environment=None, afresh=False):
    """`afresh` starts a new Python with its own server of jobs, which takes some seconds more."""
    if afresh:
        environment = _environment(root, environment)
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8", "timeout": 900}
        done = subprocess.run(command, cwd=folder, env=environment, **options)
        code, output = done.returncode, done.stdout
    else:
        code, output = start(command, folder, environment, root).wait()
    assert (code != 0) == fails, output
    return output


def start(command, folder, environment=None, root=ROOT):
    """For a test that acts while the run goes on."""
    return Launched(command, folder, _environment(root, environment))


def _environment(root, more):
    return os.environ | {"PYTHONPATH": str(root / "src")} | (more or {})


def copy_of_project(folder):
    """One to edit, or to run as if it had been installed again."""
    for name in ("src", "scripts", "workflow", "profiles", "envs"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "Snakefile", folder)
    return folder


def oldest_command(*arguments):
    return [sys.executable, "-c", "from oldest.launcher.command import main; main()", *map(str, arguments)]


def run_oldest(folder, *arguments, **how):
    """Run the `oldest` command in `folder`, and return all that it printed."""
    return _output_of(oldest_command(*arguments), folder, ROOT, **how)


def jobs_in(output):
    """The rule of each job that a run, or a dry run, printed."""
    return sorted(name for name in re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE) if name != "all")
