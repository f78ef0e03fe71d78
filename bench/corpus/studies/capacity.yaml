factors:
  cutting: {range: [0.7, 3]}
  welding: {range: [0.7, 3]}
  painting: {range: [0.7, 3]}
outputs: [cost]
simulator:
  plugin: capacity.so
goal: {minimize: cost}
budget: {runs: 150}
