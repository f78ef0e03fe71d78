factors:
  age: {range: [0.2, 6]}
  grade: {levels: [basic, sealed, ceramic]}
  derating: {range: [0, 0.6]}
outputs: [cost]
simulator:
  plugin: overhaul.so
goal: {minimize: cost}
budget: {runs: 150}
