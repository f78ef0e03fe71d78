description: Kriging and stochastic kriging of a coin game, on three designs of 540 tosses
source: "Staum 2009, Better simulation metamodeling: the why, what, and how of stochastic kriging (section 5, Figure 5)"

factors:
  x: {range: [0, 1]}
outputs: [y]
simulator: {plugin: coin}
design:
  pilot: {kind: grid}
  criterion: none
budget: {runs: 540}
model: {noise: sample}

truth: 2 * x - 1
check: {grid: 101}
repeats: 100
metrics: [rmse, coverage]

settings:
  - {name: 6x90, design: {pilot: {points: 6, replications: 90}}}
  - {name: 9x60, design: {pilot: {points: 9, replications: 60}}}
  - {name: 12x45, design: {pilot: {points: 12, replications: 45}}}

methods:
  - {name: OK p=1, model: {kind: kriging, kernel: exponential}}
  - {name: SK p=1, model: {kind: sk, kernel: exponential}}
  - {name: SK p=2, model: {kind: sk, kernel: gaussian}}
  - {name: sonde model, model: ~, repeats: 20}
  - {name: sonde study, model: ~, design: ~, repeats: 20}
