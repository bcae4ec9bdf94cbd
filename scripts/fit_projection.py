from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.projection.lee_carter_model import fit_projection

    save_result(fit_projection(open_result(job.input.history), **job.params.settings), job.output[0])
