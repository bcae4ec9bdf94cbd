from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.settings.tables.simulation import SimulationSettings
    from oldest.simulation.demo import write_simulated_deaths

    write_simulated_deaths(SimulationSettings(**job.params.settings), job.output[0])
