import re

from oldest.deaths.downloads import pinned_copy
from oldest.settings.tables.exposure import ExposureSettings

ENVIRONMENT = str(launch.root / "envs" / "environment.yaml")

# Memory in MB and run time in minutes, for a cluster.
LIGHT = {"mem_mb": 500, "runtime": 10}
HEAVY = {"mem_mb": 2000, "runtime": 30}


def one_of(names):
    """A wildcard constraint that matches just these names."""
    return "|".join(map(re.escape, names)) or "(?!)"


def population_settings(part):
    """As a param: a population's values for one class of settings, so that other keys rerun nothing."""
    return lambda wildcards: study.populations[wildcards.population].plain(part)


def population_title(wildcards):
    return study.populations[wildcards.population].title or wildcards.population


def result_of(population, result):
    """As an input: one of a population's results, or nothing if no population is named."""
    return f"results/{population}/{result}.nc" if population else []


def hmd_file(code, item):
    return f"results/downloads/{code}.{item}.txt"


def eurostat_file(code):
    return f"results/downloads/{code}.demo_magec.tsv"


def downloaded_deaths(population):
    if population.hmd:
        return hmd_file(population.hmd, population.hmd_file)
    return population.eurostat and eurostat_file(population.eurostat)


def made_deaths(wildcards):
    """The file of deaths that is downloaded or simulated. A user's own file is a param: see `Launch.source`."""
    population = study.populations[wildcards.population]
    if download := downloaded_deaths(population):
        return pinned_copy(download, population.sha256)
    return f"results/{wildcards.population}/simulated_deaths.txt" if population.simulate else []


def reading_settings(wildcards):
    settings = study.populations[wildcards.population].plain()
    return {key: settings[key] for key in ("open_age", "sha256") if settings[key] is not None}


def official_counts(wildcards):
    return f"results/{wildcards.population}/official.nc" if study.populations[wildcards.population].official else []


def counts_as_evidence(wildcards):
    population = study.populations[wildcards.population]
    return official_counts(wildcards) if population.constrain_from or population.use_official else []


def lives_of(wildcards):
    return lives_in(wildcards.population)


def lives_in(population):
    """As inputs: the population's exposures, or else its official counts and the model's fit to them."""
    folder = f"results/{population}"
    if study.populations[population].exposures:
        return {"exposures": f"{folder}/exposures.nc"}
    return {"official": f"{folder}/official.nc", "inferred": f"{folder}/exposure.nc"}


def compared_in(wildcards):
    """The group's populations, and then any parent."""
    return [*study.groups()[wildcards.group], *filter(None, [study.parent_of(wildcards.group)])]


def results_compared(wildcards):
    files = []
    for name in compared_in(wildcards):
        population = study.populations[name]
        more = ["official"] * bool(population.official) + ["observed_tables"] * bool(population.life_tables)
        files += [result_of(name, result) for result in ("table", "living", "cohorts", *more)]
    parent = study.parent_of(wildcards.group)
    if parent and study.populations[parent].life_tables:
        # The parent's life table is remade for the years that the regions pool.
        files += [result_of(parent, "triangles"), *lives_in(parent).values()]
    return list(dict.fromkeys(files))


def method_constants(wildcards):
    """As a param: the methods' constants. The back-test runs every method, so the study's choice must not rerun it."""
    constants = study.populations[wildcards.population].plain(ExposureSettings)
    needs_model = constants["use_official"] or constants["correct_ages"]
    return constants if needs_model else constants | {"method": "survivor_ratio"}


def batches(count, size):
    """Names such as "0-99" for the batches of `count` draws. Raising the count leaves the full batches as they are."""
    return [f"{first}-{min(first + size, count) - 1}" for first in range(0, count, size)]


def section(folder):
    """As an output: a part of the report, whose figures `snakemake --report` shows too."""
    return report(directory(folder), patterns=["{figure}.png"], category=folder.removeprefix("results/"))


wildcard_constraints:
    population=one_of(study.populations),
    first=r"\d+",
    last=r"\d+",
