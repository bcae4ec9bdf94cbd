from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.validation.sampling_intervals import sampling_intervals

    save_result(sampling_intervals(open_result(job.input.table), map(open_result, job.input.batches)), job.output[0])
