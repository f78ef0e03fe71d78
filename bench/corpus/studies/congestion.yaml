factors:
  load: {range: [0.3, 0.98]}
  long_share: {range: [0, 0.3]}
outputs: [wait]
simulator:
  plugin: congestion.so
budget: {runs: 100}
