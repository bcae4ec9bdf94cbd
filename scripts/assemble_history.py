from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.exposure.central import central_exposure
    from oldest.projection.past_experience import assemble_history, read_source
    from oldest.settings.projection.sources import HistoryChoice, HistorySettings
    from oldest.simulation.lee_carter_population import simulate_history

    chosen = HistorySettings.checked(job.params.settings)
    official = simulate_history(**chosen.simulate.plain()) if chosen.simulate else read_source(chosen, job.input.hmd)
    inferred = central_exposure(*map(open_result, job.input.population)) if chosen.population else None
    save_result(assemble_history(official, inferred, **chosen.plain(HistoryChoice)), job.output[0])
