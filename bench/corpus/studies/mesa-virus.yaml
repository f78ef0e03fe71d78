factors:
  spread: {range: [0.02, 0.4]}
  resistance: {range: [0, 0.4]}
  degree: {range: [2, 6]}
outputs: [infected]
simulator:
  worker: [python3, ../workers/mesa_virus.py]
budget: {runs: 150}
