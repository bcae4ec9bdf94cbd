from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.deaths.hmd import download_hmd
    from oldest.launcher.download_job import download

    download(job, lambda path, settings: download_hmd(job.wildcards.code, job.wildcards.item, path, settings))
