from oldest.settings.tables.life_tables import LifeTableLayout

WITH_LIFE_TABLES = [name for name, population in study.populations.items() if population.life_tables]
TARGETS += expand("results/{population}/observed_tables.csv", population=WITH_LIFE_TABLES)
SECTIONS += expand("results/{population}/figures/observed", population=WITH_LIFE_TABLES)


rule read_exposures:
    """Read a file of central exposures."""
    input:
        launch.records,
    output:
        "results/{population}/exposures.nc",
    params:
        source=lambda wildcards: launch.source(study.populations[wildcards.population].exposures),
        code=launch.code("read_exposures"),
    log:
        "results/logs/read_exposures/{population}.log",
    threads: 1
    resources:
        **HEAVY,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/read_exposures.py"


rule observe_rates:
    """Work out each calendar year's observed rates."""
    input:
        unpack(lives_of),
        deaths="results/{population}/triangles.nc",
        cohorts="results/{population}/cohorts.nc",
    output:
        "results/{population}/observed.nc",
    params:
        pool=lambda wildcards: study.populations[wildcards.population].life_tables.pool,
        code=launch.code("observe_rates"),
    log:
        "results/logs/observe_rates/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/observe_rates.py"


rule tabulate_years:
    """Make each year's life table, and export the tables for other programs."""
    input:
        observed=rules.observe_rates.output[0],
    output:
        multiext("results/{population}/observed_tables", ".csv", ".xlsx", "_female.txt", "_male.txt", "_total.txt"),
        stored="results/{population}/observed_tables.nc",
    params:
        settings=lambda wildcards: study.populations[wildcards.population].life_tables.plain(LifeTableLayout),
        title=population_title,
        code=launch.code("tabulate_years"),
    log:
        "results/logs/tabulate_years/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/tabulate_years.py"


rule plot_observed:
    """Show the life tables of the observed years."""
    input:
        life=rules.tabulate_years.output.stored,
    output:
        section("results/{population}/figures/observed"),
    params:
        title=population_title,
        code=launch.code("plot_observed"),
    log:
        "results/logs/plot_observed/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_observed.py"
