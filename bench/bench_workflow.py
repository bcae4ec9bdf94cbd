"""The workflow itself: the demo, a rerun with nothing to do, real countries, cores, and many scenarios."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import yaml

from bench.measure import LAST_RELEASE, ROOT, Run, fastest, measure_command, measure_workflow, released_checkout, show
from oldest.settings.tables.simulation import SimulationSettings
from oldest.simulation.demo import write_simulated_deaths
from tests.nation import nation
from tests.support import SHARED

SUMMARY = "results/validation/summary.csv"
OLDEST = [sys.executable, "-c", "from oldest.launcher.command import main; main()"]
BARE = """import oldest
cohorts = oldest.assemble_cohorts(oldest.read_deaths("deaths.txt"))
oldest.build_table(oldest.infer_exposure(cohorts, method="age_period_cohort"), table_method="model")"""


def one_case(scenarios: int) -> dict[str, object]:
    case = {"tables": ["canada"], "scales": ["flat"], "pandemic": False}
    return {"validation": case | {"scenarios": scenarios, "model_scenarios": 0}}


def demo(folder: Path) -> None:
    study = yaml.safe_load((ROOT / "config.yaml").read_text(encoding="utf-8"))
    run = measure_workflow(folder / "demo", study)
    show("The whole demo on two cores (s)", run.seconds, note=f"largest job {run.largest_mb:.0f} MB")
    (folder / "Snakefile").touch()
    ours, empty = fastest(
        lambda: measure_workflow(folder / "demo", study),
        lambda: measure_command([sys.executable, "-m", "snakemake", "--cores", "2"], folder),
    )
    show("A rerun with nothing to do / an empty Snakefile", ours / empty, at_most=1.5, note=f"{ours:.2f} s")


def scenarios(folder: Path) -> None:
    def run(count: int, cores: int = 2) -> Run:
        return measure_workflow(Path(tempfile.mkdtemp(dir=folder)), one_case(count), SUMMARY, cores=cores)

    # The short run stands on both sides of each long one, since a shared machine's speed drifts.
    first, alone, second, many, third = run(1_000), run(1_000, cores=1), run(1_000), run(10_000), run(1_000)
    both = (first.seconds + second.seconds) / 2
    show("1,000 scenarios on one core / on two", alone.seconds / both, at_least=1.7, note=f"{both:.0f} s on two")
    few = (second.seconds + third.seconds) / 2
    show("10,000 scenarios / 1,000", many.seconds / few, at_most=10, note=f"{many.seconds:.0f} s")
    show("Largest job of the 10,000 (MB)", many.largest_mb, at_most=500)


def against_release(folder: Path) -> None:
    """The same study on both. The release's run stands between two of today's, since the machine's speed drifts."""
    files = sorted((SHARED / "data/hmd-input").glob("*death.txt"))
    if not files:
        print("Real countries are left out: they need HMD's files in OLDEST_SHARED/data/hmd-input.")
    elif released := released_checkout(folder):
        for name, chosen in (("One country", files[:1]), (f"{len(files)} countries", files)):
            study = {"populations": {file.name.removesuffix("death.txt"): {"deaths": str(file)} for file in chosen}}
            first, before, second = (
                measure_workflow(Path(tempfile.mkdtemp(dir=folder)), study, root=root)
                for root in (ROOT, released, ROOT)
            )
            seconds = (first.seconds + second.seconds) / 2
            note = f"{seconds:.0f} s against {before.seconds:.0f}; largest job {first.largest_mb:.0f} MB"
            show(f"{name} on two cores / the released commit", seconds / before.seconds, at_most=0.75, note=note)


def one_command(folder: Path) -> None:
    write_simulated_deaths(SimulationSettings(), folder / "deaths.txt")
    command = [*OLDEST, "table", "deaths.txt"]
    ours, bare = fastest(
        lambda: measure_command(command, folder),
        lambda: measure_command([sys.executable, "-c", BARE], folder),
        rounds=5,
    )
    show("oldest table / the bare library calls", ours / bare, at_most=1.5, note=f"{ours:.2f} s")
    if released := released_checkout(folder, LAST_RELEASE):
        real = SHARED / "data/hmd-input/CANdeath.txt"
        command[-1] = str(real) if real.exists() else command[-1]
        runs = [partial(measure_command, command, folder, root) for root in (ROOT, released)]
        ours, before = fastest(*runs, rounds=5)
        show(f"oldest table / that of {LAST_RELEASE}", ours / before, at_most=1.5, note=f"{ours:.2f} s")


def one_population(folder: Path) -> None:
    """The whole workflow of one model table, from an empty folder, against `oldest table` on the same deaths."""
    deaths = SHARED / "data/hmd-input/CANdeath.txt"
    if not deaths.exists():
        nation().write_deaths(deaths := folder / "nation.csv")
    (folder / "one.yaml").write_text(
        yaml.safe_dump({"populations": {"one": {"deaths": str(deaths), "table_method": "model"}}})
    )
    run = [*OLDEST, "run", "--cores", "2", "--configfile", str(folder / "one.yaml")]
    whole, table = fastest(
        lambda: measure_command(run, Path(tempfile.mkdtemp(dir=folder))),
        lambda: measure_command([*OLDEST, "table", str(deaths)], folder),
        rounds=5,
    )
    show(
        "One population's workflow / oldest table", whole / table, at_most=3, note=f"{whole:.1f} s against {table:.1f}"
    )


def with_counts(folder: Path) -> None:
    """Against `oldest table` on the same deaths, and no counts."""
    files = {
        code: (SHARED / f"data/hmd-input/{code}death.txt", SHARED / f"data/recent/{code}/pop.txt.gz")
        for code in ("CAN", "SWE")
    }
    if not files["CAN"][1].exists():
        files = {"made up": (folder / "nation.csv", folder / "counts.csv")}
        nation().write_deaths(folder / "nation.csv")
        nation().counts(folder)
    for code, (deaths, counts) in files.items():
        commands = {
            "oldest table": ["table"],
            "living, with counts, 20 years ahead": ["living", "--official", str(counts), "--horizon", "20"],
            "table, with counts, from 50": ["table", "--official", str(counts), "--from-age", "50"],
        }
        runs = [partial(measure_command, [*OLDEST, *words, str(deaths)], folder) for words in commands.values()]
        plain, *others = fastest(*runs, rounds=3)
        for name, seconds in zip(list(commands)[1:], others, strict=True):
            show(f"{code}: {name} / oldest table", seconds / plain, at_most=2, note=f"{seconds:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (demo, one_command, one_population, with_counts, against_release, scenarios):
            part(Path(scratch))
