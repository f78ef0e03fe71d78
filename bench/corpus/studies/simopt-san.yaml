factors:
  arc1: {range: [0.01, 20]}
  arc2: {range: [0.01, 20]}
  arc3: {range: [0.01, 20]}
  arc4: {range: [0.01, 20]}
  arc5: {range: [0.01, 20]}
  arc6: {range: [0.01, 20]}
  arc7: {range: [0.01, 20]}
  arc8: {range: [0.01, 20]}
  arc9: {range: [0.01, 20]}
  arc10: {range: [0.01, 20]}
  arc11: {range: [0.01, 20]}
  arc12: {range: [0.01, 20]}
  arc13: {range: [0.01, 20]}
outputs: [cost]
simulator:
  worker: [python3, ../workers/simopt_san.py]
goal: {minimize: cost}
budget: {runs: 300}
