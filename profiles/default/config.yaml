# Snakemake finds this by itself. The command line overrides it.
cores: all
keep-going: true        # one bad population does not stop the others
rerun-incomplete: true  # after a run was killed
nolock: true            # the workflow has its own, which a killed run does not leave behind
scheduler: greedy       # the jobs are alike, and the default solver costs more than it saves
# Not `code`: it goes by the scripts' dates, which reinstalling changes. Each rule has its code's digest as a param.
rerun-triggers: [mtime, params, input, software-env]
