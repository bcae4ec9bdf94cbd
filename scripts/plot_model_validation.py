from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result
    from oldest.report.validation.model_table import describe_model_validation

    describe_model_validation(job.output[0], open_result(job.input.summary))
