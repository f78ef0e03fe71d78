description: A bootstrap sequential design against a Latin hypercube, twenty points each, on an (s, S) inventory
source: "Kleijnen 2007, Kriging metamodeling in simulation: a review (section 4)"

# The review does not specify its inventory model, so this is the one of skq-inventory.yaml.
factors:
  reorder: {range: [10, 40], type: integer}
  order_up_to: {range: [40, 90], type: integer}
outputs: [cost]
simulator: {plugin: inventory}
design:
  allocation: precision
  precision: {relative: 0.05, confidence: 0.95, min_replications: 10}
  pilot: {replications: 10}
budget: {points: 20}
model: {kind: kriging, kernel: exponential}

truth: {replications: 3000}
check:
  grid: 11
  # Shortages make the cost both steep and noisy here.
  regions: {low reorder: reorder < 20}
repeats: 20
metrics: [rmse, max_abs, points, runs]

methods:
  - name: Bootstrap
    design: {pilot: {kind: grid, points: 9}, criterion: bootstrap, resamples: 50, candidates: midpoints, batch_points: 1}
  - {name: LHS, design: {pilot: {kind: lhs, points: 20}, criterion: none}}
  # Equation 16, on the same runs.
  - {name: Exponents, same_data_as: Bootstrap, model: {kernel: power_exponential_separate}}
  - {name: sonde model, model: ~, same_data_as: Bootstrap}
  - {name: sonde study, model: ~, design: ~, same_budget_as: Bootstrap}
