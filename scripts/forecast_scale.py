from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.projection.cohort_model.scale import forecast_scale
    from oldest.projection.exports import export_fitted_scale

    table = open_result(job.input.table[0]) if job.input.table else None
    history, model = open_result(job.input.history), open_result(job.input.model)
    scale = forecast_scale(history, table=table, fitted=model, **job.params.settings)[1]
    save_result(scale, job.output[0])
    export_fitted_scale(scale, job.output[0], job.params.title)
