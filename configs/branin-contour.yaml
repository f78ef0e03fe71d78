# Where does the response cross 50? Runs gather along that boundary.
#   sonde run branin-contour.yaml && sonde report branin-contour.yaml -o branin.html
factors:
  a: {range: [-5, 10]}
  b: {range: [0, 15]}
outputs: [y]
simulator:
  plugin: branin
goal: {contour: y, level: 50}
budget: {runs: 400}
