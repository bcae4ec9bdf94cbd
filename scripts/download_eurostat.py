from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.deaths.eurostat import download_eurostat
    from oldest.launcher.download_job import download

    download(job, lambda path, settings: download_eurostat(job.wildcards.code, path, settings))
