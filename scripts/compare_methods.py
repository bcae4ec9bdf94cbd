from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.backtesting.method_tables import tables_by_method
    from oldest.datasets import open_results, save_result

    save_result(tables_by_method(**open_results(job.input)), job.output[0])
