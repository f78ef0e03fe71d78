description: The modified nugget against the largest constant one, on a packet assembler
source: "Yin, Ng and Ng 2011, Kriging metamodel with modified nugget-effect: the heteroscedastic variance case (section 4.3, Table 4)"

factors:
  rate: {range: [0.5, 0.9]}
outputs: [delay]
# The paper gives neither the line's capacity nor the run length. Ours is 98% busy at the top rate.
simulator:
  plugin: pad
  parameters: {capacity: 9.2, warmup: 200, packets: 1000}
design:
  pilot: {kind: grid, points: 9, replications: 100}
  criterion: none
budget: {runs: 900}
model: {kind: nugget, kernel: gaussian, noise: sample}

truth: {replications: 1000}
check:
  grid: 41
  regions: {heavy traffic: rate > 0.845}
repeats: 100
metrics: [mse, mean_abs, max_abs, coverage, width]

settings:
  - {name: means}
  # Table 4 has no truth, and measures against one run at each test point.
  - {name: single runs, truth: {replications: 1, each_repeat: true}, repeats: 40}

methods:
  - {name: Max, model: {nugget: maximum}}
  - {name: Modified, model: {nugget: modified}}
  - {name: sonde model, settings: [means], model: ~, repeats: 40}
  - {name: sonde study, settings: [means], model: ~, design: ~, repeats: 20}

published:
  - {metric: mse, settings: [single runs], values: {Max: 0.72, Modified: 0.65}}
  - {metric: mean_abs, settings: [single runs], values: {Max: 0.82, Modified: 0.76}}
  - {metric: max_abs, settings: [single runs], values: {Max: 1.21, Modified: 0.98}}
