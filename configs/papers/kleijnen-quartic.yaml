description: Jackknife and plug-in variance as sequential criteria, twelve points on a deterministic quartic
source: "Kleijnen 2007, Kriging metamodeling in simulation: a review (section 4)"

# The review gives the quartic's shape, but not its coefficients, the sizes or the kernel.
factors:
  x: {range: [0, 10]}
outputs: [y]
simulator: {plugin: quartic}
design:
  pilot: {kind: grid, points: 4, replications: 1}
  allocation: equal
  replications: 1
  candidates: midpoints
  batch_points: 1
budget: {runs: 12}
model: {kind: kriging, kernel: gaussian}

truth: {replications: 1}
check:
  at: {x: {from: 0.15625, to: 9.84375, points: 32}}
  regions: {ends: abs(x - 5) > 2.49}
# Nothing is random but the Sobol candidates and sonde's default pilot.
repeats: 20
metrics: [rmse, max_abs, points]

methods:
  - {name: Jackknife, repeats: 1, design: {criterion: jackknife_all}}
  # Not in the review: the ends are never dropped, so no refit extrapolates.
  - {name: Jackknife inner, repeats: 1, design: {criterion: jackknife}}
  # The review lets the plug-in variance choose any point, not only a midpoint.
  - {name: Plug-in, design: &anywhere {criterion: variance, candidates: sobol}}
  - {name: Equispaced, repeats: 1, design: {pilot: {points: 12}, criterion: none}}
  # Section 2 says that this experiment's source fits the linear kernel by least squares.
  - {name: Jackknife linear, repeats: 1, design: {criterion: jackknife_all}, model: &linear {kernel: linear, estimation: least_squares}}
  - {name: Plug-in linear, design: *anywhere, model: *linear}
  - {name: Equispaced linear, repeats: 1, same_data_as: Equispaced, model: *linear}
  - {name: sonde model, repeats: 1, model: ~, same_data_as: Jackknife}
  - {name: sonde model on Plug-in, model: ~, same_data_as: Plug-in}
  - {name: sonde study, model: ~, design: ~}
