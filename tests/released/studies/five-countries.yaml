# yaml-language-server: $schema=../study.schema.json
# Howard's "Oldest 2011" tables, with his choices from sections 5.3 and 5.5.
# Set HMD_USER and HMD_PASSWORD, or replace each `hmd:` with `deaths:` and a file that you downloaded.
# The paper gives Canada's last year, and says only that the others' run from 2005 to 2008: those are our choice.
title: Oldest 2011, five countries

populations:
  canada:
    title: Canada
    hmd: CAN
    years: [1970, 2005]
    extend_from: 103
    past_improvement: 0
    table_year: 2011
  england:
    title: England and Wales
    hmd: GBRTENW
    years: [1970, 2006]
    extend_from: 105
    past_improvement:
      female: {rate: 0.0005, zero_at: 105}
      male: {rate: 0.0022, zero_at: 110}
    table_year: 2011
  italy:
    title: Italy
    hmd: ITA
    years: [1970, 2006]
    extend_from: 100
    past_improvement:
      female: {rate: 0.004, zero_at: 110}
      male: 0
    table_year: 2011
  japan:
    title: Japan
    hmd: JPN
    years: [1970, 2008]
    extend_from: 105
    past_improvement:
      female: {rate: 0.021, zero_at: 110}
      male: {rate: 0.011, zero_at: 110}
    table_year: 2011
  usa:
    title: United States
    hmd: USA
    years: [1970, 2006]
    extend_from: 100
    past_improvement: 0
    table_year: 2011
