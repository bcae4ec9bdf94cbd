from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import save_result
    from oldest.validation.exaggeration import exaggerate_ages

    save_result(exaggerate_ages(job.params.seed), job.output[0])
