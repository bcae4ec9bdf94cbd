# yaml-language-server: $schema=../study.schema.json
# Ramonat and Kaufhold's case study, finished seven ways. It needs no download and no file of your own.
title: Canadian male pensioners, graduated and ended

schemes:
  cpm:
    title: CPM2014 male experience
    experience: example:cpm2014_male_lives   # ages 55-95; replace with your own file
    models: [gompertz, makeham, perks, beard, makeham_perks, makeham_beard,
             gm_0_3, gm_0_4, gm_0_5, gm_1_3, gm_1_4, gm_2_2, gm_2_3, pspline, whittaker]
    high_ages: {soa: 2790}                   # CPM2014 itself, for 2014; or {population: NAME} for a table built here
    endings: [howard_splice, cpm2014, s2, cmi08, rp2014, kannisto_derivatives, gompertz_derivatives]
    table_year: 2004                         # the middle of the experience, 1999-2008
    improvement: {soa: 2798}                 # scale CPM-B, for cohort values
