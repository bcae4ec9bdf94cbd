from oldest.launcher.job import batch_numbers, running

with running(globals()) as job:
    from oldest.datasets import save_result
    from oldest.validation.scenarios import validate_scenarios

    save_result(validate_scenarios(job.wildcards.case, batch_numbers(job), job.params.seed), job.output[0])
