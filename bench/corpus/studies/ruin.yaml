factors:
  reserve: {range: [4, 25]}
  loading: {range: [0.15, 0.7]}
outputs: [ruined]
simulator:
  plugin: ruin.so
budget: {runs: 1000}
