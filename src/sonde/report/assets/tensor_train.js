// Evaluates a tensor train; see analysis/approximation/tensor_train.h.
"use strict";

/** Returns a function of a point. `text` has the numbers of TensorTrain::serialize. */
function parseTrain(text) {
  const numbers = Float64Array.from(text.split(" "), Number);
  let position = 0;
  const read = (count) => numbers.subarray(position, (position += count));
  const [link, origin, unit, lower, upper, coreCount] = read(6);
  const invertLink = [Number, Math.exp, (z) => 1 / Math.max(z, 1e-300), (z) => 1 / (1 + Math.exp(-z))][link];
  let rows = 1;
  const cores = Array.from({ length: coreCount }, () => {
    const [factor, logScale, nodeCount, columns, scale] = read(5);
    const [nodes, size] = [read(nodeCount), rows * columns];
    const entries = read(nodeCount * size);
    rows = columns;
    // The sliders have few stops, so each interpolated matrix is kept.
    const matrices = new Map();
    const interpolate = (x) => {
      let first = 0;
      while (first + 6 < nodeCount && nodes[first + 3] <= x) first++;
      const matrix = new Float64Array(size);
      nodes.subarray(first, first + 6).forEach((node, k, used) => {
        const weight = used.reduce((product, other, m) => (m === k ? product : product * ((x - other) / (node - other))), scale);
        for (let i = 0; i < size; i++) matrix[i] += weight * entries[(first + k) * size + i];
      });
      return matrix;
    };
    return (product, point) => {
      const value = point[factor];
      if (!matrices.has(value)) matrices.set(value, interpolate(logScale ? Math.log(value) : value));
      const [matrix, next] = [matrices.get(value), new Array(columns).fill(0)];
      for (let a = 0, i = 0; a < product.length; a++) {
        for (let b = 0; b < columns; b++) next[b] += product[a] * matrix[i++];
      }
      return next;
    };
  });
  return (point) => {
    const [latent] = cores.reduce((product, multiply) => multiply(product, point), [1]);
    return Math.min(Math.max(origin + unit * invertLink(latent), lower), upper);
  };
}
