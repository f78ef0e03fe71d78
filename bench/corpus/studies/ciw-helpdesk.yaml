factors:
  calls: {range: [0.4, 1.2]}
  agents: {range: [2, 7], type: integer}
  patience: {range: [1, 8]}
  order: {levels: [fifo, lifo]}
outputs: [answered]
simulator:
  worker: [python3, ../workers/ciw_helpdesk.py]
budget: {runs: 120}
