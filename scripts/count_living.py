from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.living.count import count_living

    save_result(count_living(open_result(job.input.exposure), **job.params.settings), job.output[0])
