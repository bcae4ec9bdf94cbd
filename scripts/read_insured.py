from oldest.launcher.job import running

with running(globals()) as job:
    from oldest.datasets import open_result, save_result
    from oldest.experience.insured import read_insured
    from oldest.simulation.portfolio import simulate_portfolio

    made_up = job.params.settings["simulate"]
    lives = (
        simulate_portfolio(open_result(job.input.model[0]), **made_up)
        if made_up
        else read_insured(**job.params.settings)
    )
    save_result(lives, job.output[0])
