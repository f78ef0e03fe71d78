description: The bias of log-link regressions when each run is a single customer's wait
source: "Staum 2009, Better simulation metamodeling: the why, what, and how of stochastic kriging (section 3, Figure 3)"

factors:
  rate: {range: [1.1, 2.0]}
outputs: [wait]
simulator:
  plugin: mm1
  parameters: {customers: 1}
design:
  pilot: {kind: grid, points: 60, replications: 30}
  criterion: none
budget: {runs: 1800}
model: {noise: sample, basis: [log(rate), log(rate - 1)]}

truth: 1 / (rate * (rate - 1))
check: {grid: 19}
repeats: 2000
metrics: [relative_bias, rmse]
plots: [errors, fits, bias, budget]

methods:
  - {name: OLS-GLM, model: {kind: glm, weights: equal}}
  - {name: EWLS-GLM, model: {kind: glm, weights: variance}}
  - {name: OLS-VST, model: {kind: vst, weights: equal}}
  - {name: EWLS-VST, model: {kind: vst, weights: variance}}
  - {name: sonde model, model: ~, repeats: 50}
  - {name: sonde study, model: ~, design: ~, repeats: 20}
