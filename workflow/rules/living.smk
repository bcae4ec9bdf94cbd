TARGETS += expand("results/{population}/living.csv", population=study.populations)
SECTIONS += expand("results/{population}/figures/living", population=study.populations)


rule count_living:
    """Estimate the number of very old people living in each past year, and forecast it."""
    input:
        exposure="results/{population}/exposure.nc",
    output:
        "results/{population}/living.nc",
    params:
        settings=lambda wildcards: study.populations[wildcards.population].living.plain(),
        code=launch.code("count_living"),
    log:
        "results/logs/count_living/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/count_living.py"


rule export_living:
    """Write the numbers of the living for other programs."""
    input:
        living=rules.count_living.output[0],
        quality="results/{population}/quality.nc",
    output:
        multiext("results/{population}/living", ".csv", ".xlsx", ".txt"),
    params:
        title=population_title,
        code=launch.code("export_living"),
    log:
        "results/logs/export_living/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/export_living.py"


rule plot_living:
    """Show the living, beside the official counts."""
    input:
        living=rules.count_living.output[0],
        official=official_counts,
    output:
        section("results/{population}/figures/living"),
    params:
        title=population_title,
        code=launch.code("plot_living"),
    log:
        "results/logs/plot_living/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_living.py"
