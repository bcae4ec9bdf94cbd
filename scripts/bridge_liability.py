from oldest.launcher.job import running

with running(globals()) as job:
    from pathlib import Path

    from oldest.changes.bridge import bridge
    from oldest.changes.previous import previous_result
    from oldest.datasets import save_result
    from oldest.exporting.csv_rows import write_rows
    from oldest.graduation.stored_rows import records

    steps = bridge(previous_result(job.params.previous or "", job.wildcards.scheme), Path(job.input.comparison))
    save_result(steps, job.output.bridge)
    write_rows(records(steps, "bridge"), job.output.steps, simulated=bool(steps.attrs["simulated"]))
