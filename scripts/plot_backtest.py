from oldest.datasets import open_results
from oldest.launcher.job import running
from oldest.report.validation.backtest import describe_backtest

with running(globals()) as job:
    describe_backtest(job.output[0], job.params.title, **open_results(job.input))
