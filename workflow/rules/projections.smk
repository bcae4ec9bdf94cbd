from oldest.settings.projection.age_period_cohort import OURS, CohortFitSettings, CohortModelSettings
from oldest.settings.projection.sources import HistorySettings
from oldest.settings.projection.lee_carter import DrawSettings, IntervalSettings, ModelSettings, ScaleSettings, SurfaceSettings
from oldest.settings.projection.projected_table import ValuationSettings


include: "projection_inputs.smk"


wildcard_constraints:
    projection=one_of(study.projections),


SECTIONS += expand(projection_file("figures"), projection=study.projections)
for name, each in study.projections.items():
    # The exports are targets, so that one that is deleted is made again.
    stems = [*each.scales_made(), *(f"tables/{table}" for table in each.tables)]
    TARGETS += expand([file for stem in stems for file in scale_files(stem)], projection=name)


rule assemble_history:
    """Gather deaths and central exposure by age and calendar year."""
    input:
        launch.records,
        hmd=history_downloads,
        population=history_population,
    output:
        projection_file("history.nc"),
    params:
        settings=projection_settings(HistorySettings),
        sources=history_files,
        code=launch.code("assemble_history"),
    log:
        "results/logs/assemble_history/{projection}.log",
    threads: 1
    resources:
        **HEAVY,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/assemble_history.py"


rule fit_forecast:
    """Fit the age-period-cohort model, and store the fit."""
    input:
        history=rules.assemble_history.output[0],
        table=population_model_table,
    output:
        projection_file("model.nc"),
    wildcard_constraints:
        projection=projections_by(OURS),
    params:
        settings=projection_settings(CohortFitSettings),
        code=launch.code("fit_forecast"),
    log:
        "results/logs/fit_forecast/{projection}.log",
    threads: 1
    resources:
        **HEAVY,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/fit_forecast.py"


rule forecast_scale:
    """Project the age-period-cohort fit, with any long-term rate. Simulate its paths, and export the scale."""
    input:
        model=rules.fit_forecast.output[0],
        history=rules.assemble_history.output[0],
        table=population_model_table,
    output:
        scale_files("scale", "_parameters.csv", "_factors.csv"),
    wildcard_constraints:
        projection=projections_by(OURS),
    params:
        settings=projection_settings(CohortModelSettings),
        title=projection_title,
        code=launch.code("forecast_scale"),
    log:
        "results/logs/forecast_scale/{projection}.log",
    threads: 1
    resources:
        **HEAVY,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/forecast_scale.py"


rule fit_projection:
    """Fit Lee-Carter, and a time series with outliers to its period index."""
    input:
        history=rules.assemble_history.output[0],
    output:
        projection_file("model.nc"),
    wildcard_constraints:
        projection=projections_by("lee_carter"),
    params:
        settings=projection_settings(ModelSettings),
        code=launch.code("fit_projection"),
    log:
        "results/logs/fit_projection/{projection}.log",
    threads: 1
    resources:
        **LIGHT,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/fit_projection.py"


rule bootstrap_projection:
    """For one batch of draws, simulate deaths, refit Lee-Carter, and simulate its period index."""
    input:
        model=rules.fit_projection.output[0],
    output:
        projection_file("bootstrap/{first}-{last}.nc"),
    params:
        settings=projection_settings(DrawSettings),
        code=launch.code("bootstrap_projection"),
    log:
        "results/logs/bootstrap_projection/{projection}.{first}-{last}.log",
    threads: 1
    resources:
        **(LIGHT | {"runtime": 60}),
    conda:
        ENVIRONMENT
    script:
        "../../scripts/bootstrap_projection.py"


rule estimate_scale:
    """Smooth Lee-Carter's yearly improvement and its variance over age, and export the scale."""
    input:
        model=rules.fit_projection.output[0],
        batches=bootstrap_batches,
    output:
        scale_files("scale", "_parameters.csv", "_factors.csv"),
    wildcard_constraints:
        projection=projections_by("lee_carter"),
    params:
        settings=projection_settings(ScaleSettings),
        title=projection_title,
        code=launch.code("estimate_scale"),
    log:
        "results/logs/estimate_scale/{projection}.log",
    threads: 1
    resources:
        **HEAVY,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/estimate_scale.py"


rule forecast_surface:
    """Smooth and forecast the rates by P-splines."""
    input:
        history=rules.assemble_history.output[0],
    output:
        scale_files("p_spline"),
    params:
        settings=projection_settings(SurfaceSettings),
        title=projection_title,
        code=launch.code("forecast_surface"),
    log:
        "results/logs/forecast_surface/{projection}.log",
    threads: 1
    resources:
        **HEAVY,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/forecast_surface.py"


rule read_insured:
    """Read the insured lives' experience, or simulate it."""
    input:
        launch.records,
        model=projection_results(lambda each, _: ["model"] * bool(each.insured.simulate)),
    output:
        projection_file("insured_lives.nc"),
    params:
        settings=lambda wildcards: projection_of(wildcards).insured.plain() | {"ages": None},
        source=lambda wildcards: launch.source(projection_of(wildcards).insured.experience),
        code=launch.code("read_insured"),
    log:
        "results/logs/read_insured/{projection}.log",
    threads: 1
    resources:
        **HEAVY,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/read_insured.py"


rule relate_insured:
    """Derive the insured lives' scale from the population's, and test the effects of duration and smoking."""
    input:
        lives=rules.read_insured.output[0],
        model=projection_file("model.nc"),
        scale=projection_file("scale.nc"),
    output:
        scale_files("insured", "_parameters.csv", "_factors.csv"),
    params:
        ages=lambda wildcards: projection_of(wildcards).insured.ages,
        title=projection_title,
        code=launch.code("relate_insured"),
    log:
        "results/logs/relate_insured/{projection}.log",
    threads: 1
    resources:
        **HEAVY,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/relate_insured.py"


rule score_ex_post:
    """Forecast from earlier years, and score the scales against what happened."""
    input:
        history=rules.assemble_history.output[0],
        lives=projection_results(lambda each, _: ["insured_lives"] * bool(each.insured)),
    output:
        projection_file("ex_post.nc"),
        csv=projection_file("ex_post.csv"),
        cuts=projection_file("ex_post_cuts.csv"),
    params:
        settings=ex_post_settings,
        test=lambda wildcards: projection_of(wildcards).ex_post.plain(),
        code=launch.code("score_ex_post"),
    log:
        "results/logs/score_ex_post/{projection}.log",
    threads: 1
    resources:
        **HEAVY,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/score_ex_post.py"


rule project_table:
    """Project a final table into future years, value it, and export it."""
    input:
        table=table_to_project,
        scale=projection_results(lambda projection, wildcards: projection.scale_for(wildcards.table)),
    output:
        scale_files("tables/{table,[^/.]+}", ".values.csv"),
    params:
        scale=lambda wildcards: projected_table(wildcards).scale,
        ending=lambda wildcards: projected_table(wildcards).ending,
        group=lambda wildcards: projected_table(wildcards).group,
        valuation=lambda wildcards: projected_table(wildcards).plain(ValuationSettings),
        settings=projection_settings(IntervalSettings),
        title=projection_title,
        code=launch.code("project_table"),
    log:
        "results/logs/project_table/{projection}.{table}.log",
    threads: 1
    resources:
        **HEAVY,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/project_table.py"


rule plot_projection:
    """Show the model, the scales, their test and the projected tables."""
    input:
        results=projection_results(lambda each, _: ["model", *each.scales_made(), *["ex_post"] * bool(each.ex_post)]),
        tables=projection_results(lambda each, _: [f"tables/{table}" for table in each.tables]),
    output:
        section(projection_file("figures")),
    params:
        title=projection_title,
        code=launch.code("plot_projection"),
    log:
        "results/logs/plot_projection/{projection}.log",
    threads: 1
    resources:
        **HEAVY,
    conda:
        ENVIRONMENT
    script:
        "../../scripts/plot_projection.py"
