from oldest.deaths.eurostat import download_eurostat
from oldest.launcher.job import running
from oldest.settings.download import DownloadSettings

with running(globals()) as job:
    download_eurostat(job.wildcards.code, job.output[0], DownloadSettings(**job.config["download"]))
