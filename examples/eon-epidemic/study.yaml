factors:
  transmission: {range: [0.1, 0.6]}
  vaccinated: {range: [0, 0.8]}
outputs:
  infected: {}
  peak: {}
  outbreak: {probability: "infected > 200"}
  peak_p95: {quantile: 0.95, of: peak}
simulator:
  worker: [python3, epidemic.py]
budget: {runs: 400}
