# A qualitative factor whose three levels are related, one of them mirrored. Each level learns from
# the others' runs.
#   sonde run cosines-levels.yaml && sonde report cosines-levels.yaml -o cosines.html
factors:
  x: {range: [0, 1]}
  z: {levels: [1, 2, 3]}
outputs: [y]
simulator:
  plugin: cosines
budget: {runs: 300}
