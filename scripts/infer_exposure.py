from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_results, save_result
    from oldest.exposure.infer import infer_exposure

    save_result(infer_exposure(**open_results(job.input), **job.params.settings), job.output[0])
