from oldest.datasets import open_result, save_result
from oldest.launcher.job import running
from oldest.projection.lee_carter_model import fit_projection

with running(globals()) as job:
    save_result(fit_projection(open_result(job.input.history), **job.params.settings), job.output[0])
