from oldest.launcher.job import batch_numbers, running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.projection.bootstrap import bootstrap_projection

    save_result(
        bootstrap_projection(open_result(job.input.model), batch_numbers(job), **job.params.settings), job.output[0]
    )
