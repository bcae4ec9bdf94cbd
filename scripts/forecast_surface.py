from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.projection.exports import export_fitted_scale
    from oldest.projection.pspline_forecast import forecast_surface

    surface = forecast_surface(open_result(job.input.history), **job.params.settings)
    save_result(surface, job.output[0])
    export_fitted_scale(surface, job.output[0], job.params.title)
