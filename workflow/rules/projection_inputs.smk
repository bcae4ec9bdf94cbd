from oldest.settings.projection.ex_post import ForecastSettings


def projection_file(name):
    return f"results/projections/{{projection}}/{name}"


def projection_of(wildcards):
    return study.projections[wildcards.projection]


def projections_by(model):
    """As a wildcard constraint: each model has its own rules for model.nc and the scale."""
    return one_of(name for name, each in study.projections.items() if each.model == model)


def projection_settings(part):
    """As a param: a projection's values for one class of settings, so that other keys rerun nothing."""
    return lambda wildcards: projection_of(wildcards).plain(part)


def projection_title(wildcards):
    return projection_of(wildcards).title or wildcards.projection


def scale_files(stem, *more):
    """A scale as NetCDF, and its exports."""
    return [projection_file(f"{stem}{ending}") for ending in (".nc", ".csv", ".xlsx", ".xml", *more)]


def history_downloads(wildcards):
    code = projection_of(wildcards).hmd
    return [hmd_file(code, item) for item in ("Deaths_1x1", "Exposures_1x1") if code]


def history_population(wildcards):
    name = projection_of(wildcards).population
    return [f"results/{name}/{result}.nc" for result in ("exposure", "triangles") if name]


def population_model_table(wildcards):
    name = projection_of(wildcards).population
    return [f"results/{name}/table.nc"] if name and study.populations[name].table_method == "model" else []


def history_files(wildcards):
    projection = projection_of(wildcards)
    return [launch.source(file) for file in (projection.deaths, projection.exposures, projection.experience)]


def bootstrap_batches(wildcards):
    projection = projection_of(wildcards)
    names = batches(projection.draws, projection.batch_size)
    return expand(projection_file("bootstrap/{batch}.nc"), batch=names, projection=wildcards.projection)


def ex_post_settings(wildcards):
    projection = projection_of(wildcards)
    return projection.plain(ForecastSettings) | {"insured_ages": projection.insured and projection.insured.ages}


def projected_table(wildcards):
    return projection_of(wildcards).tables[wildcards.table]


def table_to_project(wildcards):
    table = projected_table(wildcards)
    return f"results/schemes/{table.scheme}/comparison.nc" if table.scheme else f"results/{table.population}/table.nc"


def projection_results(stems):
    """As an input: the results that `stems(projection, wildcards)` names."""
    return lambda wildcards: expand(
        projection_file("{stem}.nc"), stem=stems(projection_of(wildcards), wildcards), projection=wildcards.projection
    )
