# The order of the site's pages. It is kept here so that the pages need no directives.
root: index
entries:
  - file: start
    title: Start
  - file: guides/index
    entries:
      - file: guides/oldest-ages
      - file: guides/faulty-data
      - file: guides/scheme-review
      - file: guides/forecast
      - file: guides/office-tables
      - file: guides/cluster
  - file: methods/index
    entries:
      - file: methods/cohorts
      - file: methods/model
      - file: methods/howard
      - file: methods/data-quality
      - file: methods/misreported-ages
      - file: methods/living
      - file: methods/life-tables
      - file: methods/basis
      - file: methods/forecast
      - file: methods/lee-carter
      - file: methods/experience
      - file: methods/graduation
      - file: methods/endings
      - file: methods/valuation
      - file: methods/longevity-risk
      - file: methods/specification
        entries:
          - file: methods/specification-counts
          - file: methods/specification-ages
      - file: methods/evidence/index
        entries:
          - file: methods/evidence/tables
          - file: methods/evidence/living
          - file: methods/evidence/misreported-ages
          - file: methods/evidence/life-tables
          - file: methods/evidence/forecasts
          - file: methods/evidence/lee-carter
          - file: methods/evidence/schemes
          - file: methods/evidence/checks
          - file: methods/evidence/simulations
          - file: methods/evidence/benchmarks
  - file: reference/index
    entries:
      - file: reference/functions
        entries:
          - glob: reference/api/*
      - file: reference/commands
      - file: reference/settings
      - file: reference/running
      - file: reference/outputs
      - file: reference/variables
      - file: reference/files
      - file: reference/deaths-files
      - file: reference/member-files
      - file: reference/rate-files
      - file: reference/downloads
      - file: reference/warnings
      - file: reference/glossary
      - file: reference/changelog
      - file: architecture
