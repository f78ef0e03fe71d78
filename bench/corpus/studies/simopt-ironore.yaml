factors:
  produce: {range: [0, 200]}
  stop: {range: [0, 200]}
  sell: {range: [0, 200]}
outputs: [profit]
simulator:
  worker: [python3, ../workers/simopt_ironore.py]
goal: {maximize: profit}
budget: {runs: 1000}
