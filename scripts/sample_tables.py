from oldest.launcher.job import batch_numbers, running

with running(globals()) as job:
    from oldest.datasets import open_results, save_result
    from oldest.validation.sampled_tables import sample_tables

    save_result(
        sample_tables(**open_results(job.input), numbers=batch_numbers(job), seed=job.params.seed), job.output[0]
    )
