factors:
  tau: {range: [0.1, 0.6]}
  vacc: {range: [0, 0.8]}
outputs: [final, big, peak]
simulator:
  worker: [python3, ../workers/eon_epidemic.py]
budget: {runs: 200}
