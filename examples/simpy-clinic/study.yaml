factors:
  arrivals_per_hour: {range: [8, 14]}
  doctors: {range: [3, 5], type: integer}
  rule: {levels: [first_come, triage, shortest_first]}
outputs: [wait, urgent_wait]
simulator:
  worker: [python3, clinic.py]
  parameters: {hours: 10}
  timeout: 1m
budget: {runs: 600}
executor: {jobs: 2}
