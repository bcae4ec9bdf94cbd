from oldest.datasets import save_result
from oldest.deaths.read import read_deaths
from oldest.launcher.job import running

with running(globals()) as job:
    files = [source["file"] for source in job.params.sources] or job.input.made
    save_result(read_deaths(files, open_age=job.params.open_age), job.output[0])
