from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.projection.exports import export_fitted_scale
    from oldest.projection.lee_carter_scale import estimate_scale
    from oldest.simulation.batches import join_batches

    draws = join_batches(map(open_result, job.input.batches))
    scale = estimate_scale(open_result(job.input.model), draws, **job.params.settings)
    save_result(scale, job.output[0])
    export_fitted_scale(scale, job.output[0], job.params.title)
