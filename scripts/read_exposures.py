from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import save_result
    from oldest.experience.periods import read_exposures

    save_result(read_exposures(**job.params.source["file"]), job.output[0])
