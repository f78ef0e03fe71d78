description: Regression, kriging and stochastic kriging of M/M/1 waits, on three designs of equal effort
source: "Staum 2009, Better simulation metamodeling: the why, what, and how of stochastic kriging (sections 3 to 5, Figures 2 to 5)"

factors:
  rate: {range: [1.1, 2.0]}
outputs: [wait]
simulator: {plugin: mm1}
design:
  pilot: {kind: grid, replications: 30}
  criterion: none
model: {noise: sample}

truth: 1 / (rate * (rate - 1))
check: {grid: 181}
repeats: 100
metrics: [rmse, relative_q50, max_abs, coverage, hyperparameters]
plots: [errors, fits, designs, budget]

settings:
  - {name: A, design: {pilot: {points: 6}}, simulator: {parameters: {customers: 1000}}, budget: {runs: 180}}
  - {name: B, design: {pilot: {points: 20}}, simulator: {parameters: {customers: 300}}, budget: {runs: 600}}
  - {name: C, design: {pilot: {points: 60}}, simulator: {parameters: {customers: 100}}, budget: {runs: 1800}}

methods:
  - {name: OLS, model: {kind: ols, trend: quadratic}}
  - {name: EWLS, model: {kind: ewls, trend: quadratic}}
  # The dotted line of Figure 2.
  - {name: Best quadratic, exact: data, repeats: 1, plan: [{grid: 181, replications: 1}], model: {kind: ols, trend: quadratic}}
  # The logarithm of the true mean is linear in this basis.
  - {name: OLS-GLM, model: {kind: glm, weights: equal, basis: &logs [log(rate), log(rate - 1)]}}
  - {name: EWLS-GLM, model: {kind: glm, weights: variance, basis: *logs}}
  - {name: OLS-VST, settings: [A], model: {kind: vst, weights: equal, basis: *logs}}
  - {name: EWLS-VST, settings: [A], model: {kind: vst, weights: variance, basis: *logs}}
  - name: Quadratic
    settings: [A]
    model: {trend: quadratic}
    sweep: {model.kind: [glm, vst], model.weights: [equal, variance]}
  - {name: OK p=1, model: {kind: kriging, kernel: exponential}}
  - {name: UK p=1, model: {kind: kriging, kernel: exponential, trend: quadratic}}
  # With a length-scale as long as the range, this kernel joins the means by straight lines.
  - {name: Lines, model: {kind: kriging, kernel: linear, fixed: {lengthscales: {rate: 0.9}}}}
  - {name: SK p=1, model: {kind: sk, kernel: exponential}}
  - {name: SK p=2, model: {kind: sk, kernel: gaussian}}
  - {name: OK noise-free, exact: data, repeats: 1, model: {kind: kriging, kernel: exponential}}
  - {name: UK noise-free, exact: data, repeats: 1, model: {kind: kriging, kernel: exponential, trend: quadratic}}
  - {name: sonde model, model: ~, repeats: 20}
  - {name: sonde study, model: ~, design: ~, repeats: 20}

# Section 4 gives these estimates, from the one sample of Figure 4.
published:
  - {metric: fit.variance, settings: [A], values: {OK p=1: 21, UK p=1: 1.4}}
  - {metric: fit.theta.rate, settings: [A, B], values: {OK p=1: [2.7, 0.64], UK p=1: [68, 6.4]}}
