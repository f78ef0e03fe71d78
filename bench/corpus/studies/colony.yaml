factors:
  founders: {range: [2, 20], type: integer}
  fertility: {range: [0.7, 1.6]}
  room: {range: [40, 120]}
outputs: [size, survived]
simulator:
  plugin: colony.so
budget: {runs: 250}
