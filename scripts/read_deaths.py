from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import save_result
    from oldest.deaths.read import read_deaths

    files = [source["file"] for source in job.params.sources] or job.input.made
    save_result(read_deaths(files, **job.params.settings), job.output[0])
