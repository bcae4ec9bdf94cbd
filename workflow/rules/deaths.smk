from oldest.settings.tables.cohorts import CohortSettings

# These go through the config and not a param, so that changing a time-out does not fetch the files again.
config["download"] = study.download.plain()
config["pins"] = [[downloaded_deaths(each), each.sha256] for each in study.populations.values() if each.sha256]


localrules:
    download_hmd,
    download_eurostat,


rule download_hmd:
    """Fetch one of HMD's files. A file that is already here is fetched again only on request, even if the rule runs."""
    output:
        # Snakemake would otherwise delete the old copy before a refresh that may fail.
        update(hmd_file("{code}", "{item}")),
    wildcard_constraints:
        code="[A-Z_]+",
        item=r"\w+",
    log:
        "results/logs/download_hmd/{code}.{item}.log",
    threads: 1
    resources:
        **LIGHT,
        refresh=lambda wildcards: launch.is_forced("download_hmd", hmd_file(wildcards.code, wildcards.item)),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/download_hmd.py"


rule download_eurostat:
    """Fetch a country's deaths from Eurostat. A file that is already here is fetched again only on request."""
    output:
        update(eurostat_file("{code}")),
    wildcard_constraints:
        code="[A-Z_]+",
    log:
        "results/logs/download_eurostat/{code}.log",
    threads: 1
    resources:
        **LIGHT,
        refresh=lambda wildcards: launch.is_forced("download_eurostat", eurostat_file(wildcards.code)),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/download_eurostat.py"


rule simulate_deaths:
    """Simulate a population's deaths, in HMD's layout."""
    input:
        launch.records,
    output:
        "results/{population}/simulated_deaths.txt",
    params:
        settings=lambda wildcards: study.populations[wildcards.population].simulate.plain(),
        code=launch.code("simulate_deaths"),
    log:
        "results/logs/simulate_deaths/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/simulate_deaths.py"


rule read_deaths:
    """Put every death in a Lexis triangle."""
    input:
        launch.records,
        made=made_deaths,
    output:
        "results/{population}/triangles.nc",
    params:
        sources=lambda wildcards: list(map(launch.source, study.populations[wildcards.population].death_files())),
        settings=reading_settings,
        code=launch.code("read_deaths"),
    log:
        "results/logs/read_deaths/{population}.log",
    threads: 1
    resources:
        **HEAVY,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/read_deaths.py"


rule assemble_cohorts:
    """Count deaths from birthday to birthday, and find the extinct cohorts."""
    input:
        triangles=rules.read_deaths.output[0],
    output:
        "results/{population}/cohorts.nc",
    params:
        settings=population_settings(CohortSettings),
        code=launch.code("assemble_cohorts"),
    log:
        "results/logs/assemble_cohorts/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/assemble_cohorts.py"


rule read_population:
    """Read the official counts of the living."""
    input:
        launch.records,
    output:
        "results/{population}/official.nc",
    params:
        source=lambda wildcards: launch.source(study.populations[wildcards.population].official),
        code=launch.code("read_population"),
    log:
        "results/logs/read_population/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/read_population.py"
