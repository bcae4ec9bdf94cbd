from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.graduation.rates import graduate_rates

    save_result(graduate_rates(open_result(job.input.exposure), **job.params.settings), job.output[0])
