from oldest.launcher.job import running

with running(globals()) as job:
    from pathlib import Path

    from oldest.changes.bridge import bridge
    from oldest.datasets import save_result
    from oldest.exporting.csv_rows import write_rows
    from oldest.graduation.stored_rows import records

    steps = bridge(Path(job.params.previous), Path(job.input.comparison))
    save_result(steps, job.output.bridge)
    write_rows(records(steps, "bridge"), job.output.steps, simulated=bool(steps.attrs["simulated"]))
