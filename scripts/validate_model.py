from oldest.launcher.job import batch_numbers, running

with running(globals()) as job:
    from oldest.datasets import save_result
    from oldest.validation.model_scenarios import validate_model

    save_result(validate_model(job.wildcards.truth, batch_numbers(job), job.params.seed), job.output[0])
