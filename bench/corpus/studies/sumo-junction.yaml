factors:
  green_main: {range: [10, 80], type: integer}
  green_side: {range: [6, 40], type: integer}
  demand: {range: [0.11, 0.28]}
outputs: [timeLoss, departDelay]
simulator:
  worker: [python3, ../workers/sumo_junction.py]
goal: {minimize: timeLoss}
budget: {runs: 150}
