from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.projection.exports import export_fitted_scale
    from oldest.projection.insured.relation import relate_insured

    lives, model, scale = map(open_result, (job.input.lives, job.input.model, job.input.scale))
    insured = relate_insured(lives, model, scale, job.params.ages)
    save_result(insured, job.output[0])
    export_fitted_scale(insured, job.output[0], job.params.title)
