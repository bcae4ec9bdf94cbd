from oldest.launcher.job import running
from oldest.settings.tables.simulation import SimulationSettings
from oldest.simulation.demo import write_simulated_deaths

with running(globals()) as job:
    write_simulated_deaths(SimulationSettings(**job.params.settings), job.output[0])
