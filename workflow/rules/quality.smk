from oldest.settings.tables.final import TableSettings
from oldest.settings.validation.backtest import BacktestSettings

for name, population in study.populations.items():
    SECTIONS.append(f"results/{name}/figures/quality")
    if population.backtest:
        SECTIONS.append(f"results/{name}/figures/backtest")


rule check_quality:
    """Look for overstated ages, heaping, odd cohorts, shocks and missing deaths, and compare with the model table."""
    input:
        cohorts="results/{population}/cohorts.nc",
        exposure="results/{population}/exposure.nc",
        rates="results/{population}/rates.nc",
        official=official_counts,
    output:
        "results/{population}/quality.nc",
    params:
        # The tables are compared in the last year of data, so settings for later years must not rerun the check.
        settings=lambda wildcards: {
            key: value
            for key, value in population_settings(TableSettings)(wildcards).items()
            if key not in ("table_year", "future_improvement")
        },
        code=launch.code("check_quality"),
    log:
        "results/logs/check_quality/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/check_quality.py"


rule distort_records:
    """Work out what faults in the records would do to the table's values."""
    input:
        table="results/{population}/table.nc",
    output:
        "results/{population}/what_if.nc",
    params:
        settings=lambda wildcards: study.populations[wildcards.population].what_if.plain(),
        code=launch.code("distort_records"),
    log:
        "results/logs/distort_records/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/distort_records.py"


rule plot_quality:
    """Show the verdict on the data."""
    input:
        quality=rules.check_quality.output[0],
        effects=rules.distort_records.output[0],
    output:
        section("results/{population}/figures/quality"),
    params:
        title=population_title,
        code=launch.code("plot_quality"),
    log:
        "results/logs/plot_quality/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_quality.py"


rule backtest_methods:
    """Score every method against the deaths that came after each past year."""
    input:
        triangles="results/{population}/triangles.nc",
        official=official_counts,
    output:
        "results/{population}/backtest.nc",
    params:
        years=lambda wildcards: study.populations[wildcards.population].years,
        constants=method_constants,
        settings=lambda wildcards: (study.populations[wildcards.population].backtest or BacktestSettings()).plain(),
        code=launch.code("backtest_methods"),
    log:
        "results/logs/backtest_methods/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/backtest_methods.py"


rule compare_methods:
    """Make the table from all the data by each method."""
    input:
        cohorts="results/{population}/cohorts.nc",
        table="results/{population}/table.nc",
        official=official_counts,
    output:
        "results/{population}/methods.nc",
    params:
        code=launch.code("compare_methods"),
    log:
        "results/logs/compare_methods/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/compare_methods.py"


rule plot_backtest:
    """Rank the methods."""
    input:
        scores=rules.backtest_methods.output[0],
        tables=rules.compare_methods.output[0],
    output:
        section("results/{population}/figures/backtest"),
    params:
        title=population_title,
        code=launch.code("plot_backtest"),
    log:
        "results/logs/plot_backtest/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_backtest.py"
