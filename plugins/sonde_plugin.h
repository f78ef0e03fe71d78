/* The interface between sonde and a simulator in a shared library. See docs/plugins.md.
 *
 * A plugin defines sonde_plugin_entry() and links to nothing of sonde's. Later versions of sonde
 * only add members to the end of sonde_run and sonde_plugin, whose `size` tells each side what the
 * other knows, so a plugin never needs to be built again. */
#ifndef SONDE_PLUGIN_H
#define SONDE_PLUGIN_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SONDE_PLUGIN_ABI 1
#define SONDE_PLUGIN_ENTRY "sonde_plugin_entry"
#define SONDE_PLUGIN_EXPORT __attribute__((visibility("default")))

/* One run. It and the strings that it returns are valid until the plugin's `run` returns. */
typedef struct sonde_run sonde_run;
struct sonde_run {
  size_t size;
  /* Private to the host. */
  void* host;

  /* In 1 ... 2^31 - 1. All of the run's randomness should derive from it. */
  int64_t seed;
  int64_t replication;

  /* A factor or parameter as text: the study's value, else the declared default, else NULL. */
  const char* (*text)(sonde_run* run, const char* name);
  /* The same as a number. If it is absent or not a number, this returns NaN and the run fails. */
  double (*number)(sonde_run* run, const char* name);
  /* Whether the study requests this output as a series rather than as one number. */
  int (*wants_series)(sonde_run* run, const char* name);

  /* Reports an output. Names that the study does not request are ignored. */
  void (*set)(sonde_run* run, const char* name, double value);
  /* Adds values, which are copied, to the end of a series. */
  void (*append)(sonde_run* run, const char* name, const double* values, size_t count);
  /* Fails the run with a message for the user. Returns 1, for `return run->fail(run, "...")`. */
  int (*fail)(sonde_run* run, const char* message);
};

typedef struct sonde_input {
  const char* name;
  const char* description;
  /* NULL if the study must give a value; "" if it need not and there is no default. */
  const char* default_value;
} sonde_input;

typedef struct sonde_output {
  const char* name;
  const char* description;
} sonde_output;

typedef struct sonde_plugin {
  /* SONDE_PLUGIN_ABI and sizeof(sonde_plugin). */
  uint32_t abi;
  size_t size;

  const char* name;
  const char* description;
  /* Each list ends with an entry whose name is NULL. A study that uses any other name is refused
   * before it starts. A list that is itself NULL allows every name. */
  const sonde_input* inputs;
  const sonde_output* outputs;

  /* Executes one run and returns 0 on success. It may be called from several threads at once, and
   * must not let a C++ exception escape. */
  int (*run)(sonde_run* run);
} sonde_plugin;

/* Returns a description that stays valid while the library is loaded. */
SONDE_PLUGIN_EXPORT const sonde_plugin* sonde_plugin_entry(void);

#ifdef __cplusplus
}
#endif

#endif
