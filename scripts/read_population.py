from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import save_result
    from oldest.deaths.official import read_population

    save_result(read_population(**job.params.source["file"]), job.output[0])
