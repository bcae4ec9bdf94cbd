from oldest.settings.validation.scenarios import ScenarioSettings, ValidationSettings

validation = study.validation or ValidationSettings()
sampling = {name: population.sampling or ScenarioSettings() for name, population in study.populations.items()}

for name, population in study.populations.items():
    if population.sampling:
        SECTIONS.append(f"results/{name}/figures/sampling")
if study.validation:
    TARGETS.append("results/validation/summary.csv")
    SECTIONS.append("results/validation/figures")
    if validation.model_count():
        TARGETS.append("results/validation/model/summary.csv")
        SECTIONS.append("results/validation/model/figures")


wildcard_constraints:
    case=r"[a-z]+\.[a-z]+\.[a-z_]+",
    truth=r"[a-z]+\.[a-z]+",


rule validate_scenarios:
    """Simulate one batch of one case, and infer its rates."""
    input:
        launch.records,
    output:
        "results/validation/batches/{case}.{first}-{last}.nc",
    params:
        seed=validation.seed,
        code=launch.code("validate_scenarios"),
    log:
        "results/logs/validate_scenarios/{case}.{first}-{last}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/validate_scenarios.py"


rule summarise_validation:
    """Give the mean, the spread and a verdict for each case."""
    input:
        batches=expand(
            "results/validation/batches/{case}.{batch}.nc",
            case=validation.cases() + validation.pandemic_cases(),
            batch=batches(validation.scenarios, validation.batch_size),
        ),
    output:
        summary="results/validation/summary.nc",
        csv="results/validation/summary.csv",
    params:
        code=launch.code("summarise_validation"),
    log:
        "results/logs/summarise_validation.log",
    threads: 1
    resources:
        **HEAVY,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/summarise_validation.py"


rule exaggerate_ages:
    """Overstate ages at death on purpose, and see what the method finds."""
    input:
        launch.records,
    output:
        "results/validation/exaggeration.nc",
    params:
        seed=validation.seed,
        code=launch.code("exaggerate_ages"),
    log:
        "results/logs/exaggerate_ages.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/exaggerate_ages.py"


rule plot_validation:
    """Show the validation's results beside those of Howard's paper."""
    input:
        summary=rules.summarise_validation.output.summary,
        exaggeration=rules.exaggerate_ages.output[0] if validation.exaggeration else [],
    output:
        section("results/validation/figures"),
    params:
        code=launch.code("plot_validation"),
    log:
        "results/logs/plot_validation.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_validation.py"


rule validate_model:
    """Simulate one batch of one case, and build the model table from each scenario."""
    input:
        launch.records,
    output:
        "results/validation/model/batches/{truth}.{first}-{last}.nc",
    params:
        seed=validation.seed,
        code=launch.code("validate_model"),
    log:
        "results/logs/validate_model/{truth}.{first}-{last}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/validate_model.py"


rule summarise_model_validation:
    """Give the model table's bias, and the coverage of its intervals."""
    input:
        batches=expand(
            "results/validation/model/batches/{truth}.{batch}.nc",
            truth=validation.model_cases(),
            batch=batches(validation.model_count(), validation.batch_size),
        ),
    output:
        summary="results/validation/model/summary.nc",
        csv="results/validation/model/summary.csv",
    params:
        code=launch.code("summarise_model_validation"),
    log:
        "results/logs/summarise_model_validation.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/summarise_model_validation.py"


rule plot_model_validation:
    """Show the model table's validation."""
    input:
        summary=rules.summarise_model_validation.output.summary,
    output:
        section("results/validation/model/figures"),
    params:
        code=launch.code("plot_model_validation"),
    log:
        "results/logs/plot_model_validation.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_model_validation.py"


rule sample_tables:
    """Make a population's table again from one batch of simulated deaths."""
    input:
        exposure="results/{population}/exposure.nc",
        rates="results/{population}/rates.nc",
        improvement="results/{population}/improvement.nc",
        table="results/{population}/table.nc",
    output:
        "results/{population}/batches/{first}-{last}.nc",
    params:
        seed=lambda wildcards: sampling[wildcards.population].seed,
        code=launch.code("sample_tables"),
    log:
        "results/logs/sample_tables/{population}.{first}-{last}.log",
    threads: 1
    resources:
        **HEAVY,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/sample_tables.py"


rule summarise_sampling:
    """Make the sampling intervals for a population's table."""
    input:
        table="results/{population}/table.nc",
        batches=lambda wildcards: expand(
            "results/{{population}}/batches/{batch}.nc",
            batch=batches(sampling[wildcards.population].scenarios, sampling[wildcards.population].batch_size),
        ),
    output:
        "results/{population}/sampling.nc",
    params:
        code=launch.code("summarise_sampling"),
    log:
        "results/logs/summarise_sampling/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/summarise_sampling.py"


rule plot_sampling:
    """Show the sampling intervals."""
    input:
        intervals=rules.summarise_sampling.output[0],
    output:
        section("results/{population}/figures/sampling"),
    params:
        title=population_title,
        code=launch.code("plot_sampling"),
    log:
        "results/logs/plot_sampling/{population}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_sampling.py"
