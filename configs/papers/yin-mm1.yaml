description: The modified nugget against the largest constant one (a) and studentization (b), on M/M/1 waits
source: "Yin, Ng and Ng 2011, Kriging metamodel with modified nugget-effect: the heteroscedastic variance case (section 4.2, Tables 2 and 3)"

factors:
  arrival_rate: {range: [0.01, 0.9]}
outputs: [wait]
simulator:
  plugin: mm1
  parameters: {rate: 1, start: empty, warmup: 2000, customers: 10000}
model: {kind: nugget, kernel: gaussian, noise: sample}

truth: arrival_rate / (1 - arrival_rate)
check:
  at: {arrival_rate: {from: 0.02, to: 0.8975, points: 40}}
repeats: 100
metrics: [mse, mean_abs, max_abs, coverage]
plots: [errors, fits, designs, variance, budget]

# Table 2 (a) has one run a point. The paper does not say how it finds that run's variance, so we
# take it from the run's series. Nor does it name the trend for Table 3 (b).
settings:
  - name: a
    repeats: 1000
    budget: {runs: 19}
    plan:
      - replications: 1
        outputs: {wait: {series: true, warmup: 0}}
        at: &points
          arrival_rate: [0.01, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45,
                         0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9]
  - {name: b n=10, budget: {runs: 190}, plan: [{at: *points, replications: 10}]}
  - {name: b n=100, budget: {runs: 1900}, plan: [{at: *points, replications: 100}]}
  - {name: b n=1000, budget: {runs: 19000}, plan: [{at: *points, replications: 1000}]}

methods:
  - {name: Max, settings: [a, b n=10], model: {nugget: maximum}}
  - {name: Modified, model: {nugget: modified}}
  - {name: Studentized, settings: &b [b n=10, b n=100, b n=1000], model: {kind: studentized, trend: quadratic}}
  - {name: Detrended, settings: [b n=10], model: {kind: detrended, trend: quadratic}}
  # Figures 6 and 7: two other bands around the same predictions.
  - {name: Modified, settings: [a, b n=10], repeats: 100, model: {nugget: modified}, sweep: {variance: [bootstrap, interpolated]}}
  - {name: sonde model, settings: *b, model: ~, repeats: 20}
  - {name: sonde study, settings: *b, model: ~, plan: ~, repeats: 20}

published:
  - {metric: mse, values: {Max: [11.72, ~, ~, ~], Modified: [9.04, 0.6525, 0.4677, 0.3966], Studentized: [~, 2.2040, 1.5485, 0.5444]}}
  - {metric: mean_abs, values: {Max: [0.85, ~, ~, ~], Modified: [0.69, 0.0454, 0.0223, 0.0216], Studentized: [~, 0.1795, 0.1695, 0.0568]}}
  - {metric: max_abs, values: {Max: [8.56, ~, ~, ~], Modified: [6.08, 0.4584, 0.4299, 0.3377], Studentized: [~, 1.4373, 0.7417, 0.2793]}}
