from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.exposure.central import central_exposure
    from oldest.projection.inferred_error import with_exposure_error
    from oldest.projection.past_experience import assemble_history, read_source
    from oldest.settings.projection.age_period_cohort import OURS
    from oldest.settings.projection.sources import HistoryChoice, HistorySettings
    from oldest.simulation.lee_carter_population import simulate_history

    chosen = HistorySettings.checked(job.params.settings)
    official = simulate_history(**chosen.simulate.plain()) if chosen.simulate else read_source(chosen, job.input.hmd)
    inferred = None
    if chosen.population:
        exposure, triangles = map(open_result, job.input.population)
        inferred = central_exposure(exposure, triangles)
        inferred = with_exposure_error(inferred, exposure) if chosen.model == OURS else inferred
    save_result(assemble_history(official, inferred, **chosen.plain(HistoryChoice)), job.output[0])
