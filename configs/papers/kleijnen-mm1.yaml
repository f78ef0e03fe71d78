description: A bootstrap sequential design against a Latin hypercube, ten points each, on M/M/1 renewal cycles
source: "Kleijnen 2007, Kriging metamodeling in simulation: a review (section 4)"

# The review gives no figures and few settings; the rest are ours.
factors:
  arrival_rate: {range: [0.1, 0.9]}
outputs:
  total_wait: {per: served}
simulator:
  plugin: mm1
  parameters: {rate: 1, cycles: 10}
# Ten runs, then more until the mean is within 5% with 95% confidence. The review resamples single
# cycles; runs of ten are quicker.
design:
  allocation: precision
  precision: {relative: 0.05, confidence: 0.95, min_replications: 10}
  pilot: {replications: 10}
budget: {points: 10}
model: {kind: kriging, kernel: exponential}

truth: arrival_rate / (1 - arrival_rate)
check:
  at: {arrival_rate: {from: 0.1125, to: 0.8875, points: 32}}
  regions: {above 0.7: arrival_rate > 0.7001}
repeats: 20
metrics: [mse, points, runs]

methods:
  - name: Bootstrap
    design: {pilot: {kind: grid, points: 5}, criterion: bootstrap, resamples: 50, candidates: midpoints, batch_points: 1}
  - {name: LHS, design: {pilot: {kind: lhs, points: 10}, criterion: none}}
  - {name: sonde model, model: ~, same_data_as: Bootstrap}
  - {name: sonde study, model: ~, design: ~, same_budget_as: Bootstrap}
