from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.quality.distortions import what_if
    from oldest.settings.validation.quality import WhatIf

    save_result(what_if(open_result(job.input.table), WhatIf(**job.params.settings)), job.output[0])
