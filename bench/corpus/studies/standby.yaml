factors:
  spares: {range: [1, 4], type: integer}
  repair: {range: [1, 8]}
  storage: {levels: [cold, warm, hot]}
outputs: [life]
simulator:
  plugin: standby.so
budget: {runs: 200}
