factors:
  aisles: {range: [4, 16], type: integer}
  length: {range: [15, 50]}
  lines: {range: [4, 20], type: integer}
  skew: {range: [1, 4]}
  pace: {range: [0.8, 1.4]}
  route: {levels: [through, return]}
outputs: [minutes]
simulator:
  plugin: picking.so
budget: {runs: 120}
