factors:
  reorder: {range: [0, 2000]}
  gap: {range: [0, 2000]}
outputs: [cost]
simulator:
  worker: [python3, ../workers/simopt_inventory.py]
budget: {runs: 100}
