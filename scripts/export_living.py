from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import attributes, open_result, warnings_of
    from oldest.exporting.living import export_living

    living = open_result(job.input.living)
    # The workbook may be read without the report, so it also carries the warnings on data quality.
    living.attrs |= attributes(living.attrs, warnings=warnings_of(open_result(job.input.quality)))
    export_living(living, job.output[0], job.params.title)
