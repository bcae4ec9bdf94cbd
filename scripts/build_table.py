from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.tables.final import build_table

    exposure, improvement, *peers = map(open_result, (job.input.exposure, job.input.improvement, *job.input.peers))
    table = build_table(exposure, improvement, peers=peers, **job.params.settings)
    save_result(table, job.output[0])
