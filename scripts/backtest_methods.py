from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.backtesting.backtest import backtest
    from oldest.datasets import open_results, save_result
    from oldest.settings.tables.exposure import ExposureSettings

    constants = ExposureSettings(**job.params.constants)
    scores = backtest(
        **open_results(job.input), years=job.params.years, exposure_settings=constants, **job.params.settings
    )
    save_result(scores, job.output[0])
