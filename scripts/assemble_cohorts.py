from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.deaths.cohorts import assemble_cohorts

    save_result(assemble_cohorts(open_result(job.input.triangles), **job.params.settings), job.output[0])
