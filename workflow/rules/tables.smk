from oldest.settings.tables.exposure import ExposureSettings
from oldest.settings.tables.graduation import GraduationSettings
from oldest.settings.tables.final import TableSettings

TARGETS += expand("results/{population}/table.csv", population=study.populations)
SECTIONS += expand("results/{population}/figures/table", population=study.populations)
if len(study.populations) > 1:
    SECTIONS.append("results/figures/populations")
SECTIONS += expand("results/{population}/figures/evidence", population=study.populations)


rule infer_exposure:
    """Infer the survivors of living cohorts, and so the exposure."""
    input:
        cohorts=rules.assemble_cohorts.output[0],
        official=counts_as_evidence,
        within=lambda wildcards: result_of(study.populations[wildcards.population].within, "exposure"),
    output:
        "results/{population}/exposure.nc",
    params:
        settings=population_settings(ExposureSettings),
        code=launch.code("infer_exposure"),
    log:
        "results/logs/infer_exposure/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/infer_exposure.py"


rule graduate_rates:
    """Graduate the rates by age, and by year and age."""
    input:
        exposure=rules.infer_exposure.output[0],
    output:
        "results/{population}/rates.nc",
    params:
        settings=population_settings(GraduationSettings),
        code=launch.code("graduate_rates"),
    log:
        "results/logs/graduate_rates/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/graduate_rates.py"


rule estimate_improvement:
    """Estimate Howard's improvement scale."""
    input:
        exposure=rules.infer_exposure.output[0],
    output:
        "results/{population}/improvement.nc",
    params:
        code=launch.code("estimate_improvement"),
    log:
        "results/logs/estimate_improvement/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/estimate_improvement.py"


rule build_table:
    """Make the final table, by Howard's recipe or from the mortality model."""
    input:
        exposure=rules.infer_exposure.output[0],
        improvement=rules.estimate_improvement.output[0],
        # A population may name itself, so that one list can serve a whole study.
        peers=lambda wildcards: expand(
            "results/{population}/exposure.nc",
            population=sorted(set(study.populations[wildcards.population].share_with) - {wildcards.population}),
        ),
    output:
        "results/{population}/table.nc",
    params:
        settings=population_settings(TableSettings),
        code=launch.code("build_table"),
    log:
        "results/logs/build_table/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/build_table.py"


rule export_table:
    """Write the table, its life table and its scales for other programs."""
    input:
        table=rules.build_table.output[0],
        improvement=rules.estimate_improvement.output[0],
        quality="results/{population}/quality.nc",
    output:
        rates=multiext("results/{population}/table", ".csv", ".xlsx", ".xml"),
        future=multiext("results/{population}/future_scale", ".csv", ".xlsx", ".xml"),
        estimated=multiext("results/{population}/improvement", ".csv", ".xlsx", ".xml"),
        life_table=multiext("results/{population}/life_table", ".csv", ".xlsx", "_female.txt", "_male.txt"),
    params:
        title=population_title,
        code=launch.code("export_table"),
    log:
        "results/logs/export_table/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/export_table.py"


rule plot_table:
    """Show the final table."""
    input:
        table=rules.build_table.output[0],
        quality="results/{population}/quality.nc",
    output:
        section("results/{population}/figures/table"),
    params:
        title=population_title,
        code=launch.code("plot_table"),
    log:
        "results/logs/plot_table/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_table.py"


rule plot_evidence:
    """Show how the rates were reached."""
    input:
        cohorts=rules.assemble_cohorts.output[0],
        exposure=rules.infer_exposure.output[0],
        rates=rules.graduate_rates.output[0],
        improvement=rules.estimate_improvement.output[0],
    output:
        section("results/{population}/figures/evidence"),
    params:
        title=population_title,
        code=launch.code("plot_evidence"),
    log:
        "results/logs/plot_evidence/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_evidence.py"


rule plot_populations:
    """Show the populations side by side."""
    input:
        tables=expand(rules.build_table.output[0], population=study.populations),
        rates=expand(rules.graduate_rates.output[0], population=study.populations),
    output:
        section("results/figures/populations"),
    params:
        titles=[population.title or name for name, population in study.populations.items()],
        code=launch.code("plot_populations"),
    log:
        "results/logs/plot_populations.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_populations.py"
