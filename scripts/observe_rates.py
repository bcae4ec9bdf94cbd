from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_results, save_result, settings_of
    from oldest.observed.rates import observed_rates

    inputs = open_results(job.input)
    years = settings_of(inputs.pop("cohorts"))["years"]
    save_result(observed_rates(**inputs, years=years, pool=job.params.pool), job.output[0])
