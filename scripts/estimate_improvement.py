from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.tables.howard_scale import estimate_improvement

    save_result(estimate_improvement(open_result(job.input.exposure)), job.output[0])
