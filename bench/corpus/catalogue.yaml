# The corpus. Each name has a study file in studies/ and a truth in truths/.
#   set            `held-out` was chosen before any study ran, and is only for confirming
#   points, runs   the truth's test points, and its runs at each
#   seeds          the studies made by default; 10 if not given
#   best           for a goal, a known best setting; without it the truth script searches
congestion: {set: tuning, points: 100, runs: 3000}
ruin: {set: tuning, points: 120, runs: 40000}
reinsurance: {set: tuning, points: 150, runs: 20000}
stockroom: {set: tuning, points: 150, runs: 4000}
project: {set: tuning, points: 200, runs: 3000}
aloha: {set: tuning, points: 120, runs: 1500}
capacity: {set: tuning, points: 150, runs: 1500}
standby: {set: tuning, points: 150, runs: 5000}
catapult: {set: tuning, points: 200, runs: 1}
flowline: {set: tuning, points: 150, runs: 1500}
loanbook: {set: tuning, points: 150, runs: 10000}
reactor: {set: held-out, points: 100, runs: 1}
colony: {set: held-out, points: 150, runs: 3000}
overhaul: {set: held-out, points: 150, runs: 6000}
router: {set: held-out, points: 150, runs: 8000}
picking: {set: held-out, points: 200, runs: 2000}
sumo-junction: {set: tuning, points: 40, runs: 12, seeds: 6,
  best: {green_main: 15, green_side: 14, demand: 0.11}}
eon-epidemic: {set: tuning, points: 62, runs: 150}
simopt-ironore: {set: tuning, points: 100, runs: 200, seeds: 3}
simopt-san: {set: tuning, points: 100, runs: 300, seeds: 3}
ciw-clinic: {set: tuning, points: 50, runs: 200}
ciw-helpdesk: {set: held-out, points: 50, runs: 200}
simopt-inventory: {set: held-out, points: 60, runs: 400}
mesa-virus: {set: held-out, points: 40, runs: 120}
neuron: {set: tuning, points: 300, runs: 1200}
expression: {set: held-out, points: 300, runs: 2000}
wildfire: {set: tuning, points: 300, runs: 3000}
isolator: {set: held-out, points: 300, runs: 800}
shielding: {set: tuning, points: 300, runs: 800}
reservoir: {set: held-out, points: 300, runs: 1500}
barrier: {set: tuning, points: 300, runs: 1000}
dosing: {set: held-out, points: 300, runs: 1000}
microgrid: {set: tuning, points: 300, runs: 1000}
fishery: {set: held-out, points: 300, runs: 1000}
crop: {set: tuning, points: 300, runs: 800}
building: {set: held-out, points: 300, runs: 1000}
