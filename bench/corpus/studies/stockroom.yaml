factors:
  reorder: {range: [4, 30], type: integer}
  lot: {range: [8, 30], type: integer}
  demand: {range: [2, 5]}
outputs: [fill, short_days]
simulator:
  plugin: stockroom.so
budget: {runs: 150}
