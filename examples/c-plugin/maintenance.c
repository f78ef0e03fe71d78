/* Age replacement of a part that wears out, as a sonde plugin. The part is replaced when it fails,
 * which is expensive, or when it reaches the age `interval`, which is cheap. */
#include <math.h>
#include <sonde_plugin.h>

/* SplitMix64 (Steele, Lea and Flood, 2014), as a number in (0, 1). */
static double draw_uniform(uint64_t* state) {
  uint64_t z = *state += 0x9E3779B97F4A7C15U;
  z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9U;
  z = (z ^ (z >> 27)) * 0x94D049BB133111EBU;
  return ((double)((z ^ (z >> 31)) >> 12) + 0.5) * 0x1p-52;
}

static int simulate(sonde_run* run) {
  const double interval = run->number(run, "interval");
  const double shape = run->number(run, "shape");
  const double failure_cost = run->number(run, "failure_cost");
  const double parts = run->number(run, "parts");
  if (!(interval > 0 && shape > 0 && parts >= 1)) {
    return run->fail(run, "interval and shape must be positive, and parts at least 1");
  }

  uint64_t state = (uint64_t)run->seed;
  double cost = 0;
  double time = 0;
  for (int64_t part = 0; part < (int64_t)parts; ++part) {
    const double life = pow(-log(draw_uniform(&state)), 1 / shape);
    cost += life < interval ? failure_cost : 1;
    time += fmin(life, interval);
  }
  run->set(run, "cost_rate", cost / time);
  return 0;
}

static const sonde_input inputs[] = {
    {"interval", "the age at which a part is replaced, in characteristic lives", NULL},
    {"shape", "of the Weibull distribution of a part's life", "3"},
    {"failure_cost", "in planned replacements", "5"},
    {"parts", "how many parts a run uses up", "200"},
    {NULL, NULL, NULL},
};

static const sonde_output outputs[] = {
    {"cost_rate", "the cost per unit of time"},
    {NULL, NULL},
};

const sonde_plugin* sonde_plugin_entry(void) {
  static const sonde_plugin plugin = {
      .abi = SONDE_PLUGIN_ABI,
      .size = sizeof(sonde_plugin),
      .name = "maintenance",
      .description = "Age replacement of a part that wears out",
      .inputs = inputs,
      .outputs = outputs,
      .run = simulate,
  };
  return &plugin;
}
