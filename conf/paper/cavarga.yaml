# Cavarga (2020): SETAR and STAR models of UK unemployment.
_target_: simstudy.experiments.cavarga.reproduce
precompile: [markov]          # families that it needs late, compiled meanwhile on a spare core
download:                     # the report's own copy of its data, fetched only for data=download
  url: https://raw.githubusercontent.com/MCInversion/ACR/5a4be71d16e25ec425579bc24645a7b8103f0a24/LFS_unemployment.csv
  sha256: 09fcd6a264694d1cb080379a052e1e2b58673c60ba352efa282575d441244696
