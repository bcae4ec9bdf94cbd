from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_results, save_result
    from oldest.quality.verdict import check_quality

    save_result(check_quality(**open_results(job.input), **job.params.settings), job.output[0])
