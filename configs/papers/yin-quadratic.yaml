description: Constant and modified nuggets on a parabola whose noise variance steps up r-fold
source: "Yin, Ng and Ng 2011, Kriging metamodel with modified nugget-effect: the heteroscedastic variance case (section 4.1, Table 1)"

factors:
  x: {range: [-5, 5]}
outputs: [y]
simulator: {plugin: quadratic}
design:
  pilot: {kind: grid, points: 19, replications: 4}
  criterion: none
budget: {runs: 76}
model: {kind: nugget, kernel: gaussian, noise: sample}

truth: x^2
check: {grid: 1001, design: true}
repeats: 1000
metrics: [mse, mean_abs, max_abs]
plots: [errors, fits, designs, likelihood, budget]

settings:
  - {name: r=10, simulator: {parameters: {ratio: 10}}}
  - {name: r=100, simulator: {parameters: {ratio: 100}}}
  - {name: r=100 quadratic, simulator: {parameters: {ratio: 100}}, model: {trend: quadratic}}
  - {name: r=1000, simulator: {parameters: {ratio: 1000}}}

methods:
  - {name: OK, model: {kind: kriging}}
  # Table 1 takes the smaller and the larger true variance of one run.
  - {name: Min, model: {fixed: {nugget: 0.083}}}
  - {name: Max, settings: [r=10], model: {fixed: {nugget: 0.83}}}
  - {name: Max, settings: [r=100, r=100 quadratic], model: {fixed: {nugget: 8.3}}}
  - {name: Max, settings: [r=1000], model: {fixed: {nugget: 83}}}
  # Equation 7 would take that of a mean of four runs.
  - {name: Max/4, settings: [r=10], model: {fixed: {nugget: 0.2075}}}
  - {name: Max/4, settings: [r=100, r=100 quadratic], model: {fixed: {nugget: 2.075}}}
  - {name: Max/4, settings: [r=1000], model: {fixed: {nugget: 20.75}}}
  - {name: Modified, model: {nugget: modified}}
  - {name: Theta*, exact: lengthscales, model: {nugget: modified}}
  # Section 2.4 gives both models the length-scale of the constant nugget.
  - {name: Modified with Max's scale, lengthscales_of: Max, model: {nugget: modified}}
  # A pooled nugget (Figure 2), the error as the nugget grows (Figure 12), and the likelihood of
  # the bare parabola (Figure 3).
  - {name: Pooled, settings: [r=100], repeats: 100, model: {nugget: pooled}}
  - {name: Constant, settings: [r=100], repeats: 100, sweep: {model.fixed.nugget: [0.1, 0.3, 1]}}
  - {name: OK noise-free, settings: [r=100], repeats: 1, exact: data, model: {kind: kriging}}
  # Section 1's replication method evens out the noise of the means. The pilot is our choice.
  - name: Replication
    settings: [r=100]
    repeats: 100
    design: {pilot: {replications: 2}, criterion: space_filling, allocation: proportional}
    budget: {points: 19}
    model: {nugget: pooled}
  - {name: sonde model, model: ~, repeats: 100}
  - {name: sonde model with the trend, settings: [r=100 quadratic], model: {kind: ~, kernel: ~, noise: ~}, repeats: 100}
  - {name: sonde study, model: ~, design: ~, repeats: 20}

published:
  - metric: mse
    part: design
    values:
      OK: [0.990, 8.474, 8.462, 83.04]
      Min: [0.967, 7.836, 7.402, 66.13]
      Max: [0.927, 7.222, 6.926, 62.47]
      Modified: [0.646, 4.030, 3.698, 16.44]
      Theta*: [0.618, 3.340, 2.902, 12.39]
  - metric: mse
    values:
      OK: [2.572, 17.16, 5.492, 241.9]
      Min: [1.588, 11.11, 0.513, 108.3]
      Max: [1.426, 9.490, 0.506, 91.16]
      Modified: [0.971, 6.957, 0.133, 21.78]
      Theta*: [0.835, 5.725, 0.092, 17.15]
  - metric: mean_abs
    values:
      OK: [0.780, 2.234, 1.954, 10.10]
      Min: [0.762, 1.836, 0.738, 9.469]
      Max: [0.664, 1.473, 0.539, 8.653]
      Modified: [0.513, 1.181, 0.351, 7.394]
      Theta*: [0.444, 0.930, 0.198, 5.535]
  - metric: max_abs
    values:
      OK: [3.315, 4.11, 4.963, 29.49]
      Min: [3.212, 3.743, 2.854, 14.40]
      Max: [2.758, 3.165, 2.201, 12.85]
      Modified: [1.992, 3.489, 1.201, 9.565]
      Theta*: [1.815, 3.153, 1.065, 7.921]
