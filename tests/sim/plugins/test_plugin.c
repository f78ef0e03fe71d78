/* Gives y = x + seed, and a series 1, 2, ... 100. Where x is above 0.5 it does what `failure_mode`
 * says.
 */
#include <math.h>
#include <sonde_plugin.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#ifndef ABI_STEP
#define ABI_STEP 0
#endif

static int simulate(sonde_run* run) {
  const double x = run->number(run, "x");
  const char* failure_mode = x > 0.5 ? run->text(run, "failure_mode") : "none";
  if (strcmp(failure_mode, "crash") == 0) {
    printf("last words\n");
    abort();
  }
  if (strcmp(failure_mode, "fork") == 0 && fork() > 0) wait(NULL);
  if (strcmp(failure_mode, "leak") == 0) {
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){32, 32});
    for (int i = 0; i < 10; ++i) {
      if (dup(STDERR_FILENO) < 0) return 1;
    }
  }
  if (strcmp(failure_mode, "hang") == 0) pause();
  if (strcmp(failure_mode, "exit") == 0) _exit(0);
  if (strcmp(failure_mode, "refuse") == 0) return run->fail(run, "x is too large");
  if (strcmp(failure_mode, "code") == 0) return 7;
  if (strcmp(failure_mode, "silence") == 0) return 0;
  if (strcmp(failure_mode, "misread") == 0) run->number(run, "failure_mode");

  if (run->wants_series(run, "y")) {
    for (int i = 1; i <= 100; i += 2) run->append(run, "y", (double[]){i, i + 1}, 2);
  } else {
    run->set(run, "y", strcmp(failure_mode, "nan") == 0 ? NAN : x + (double)run->seed);
  }
  run->set(run, "y_se", 0.5);
  return 0;
}

const sonde_plugin* sonde_plugin_entry(void) {
  static const sonde_input inputs[] = {
      {"x", "", NULL}, {"failure_mode", "", "none"}, {NULL, NULL, NULL}};
  static const sonde_output outputs[] = {{"y", ""}, {"y_se", ""}, {NULL, NULL}};
  static const sonde_plugin plugin = {
      SONDE_PLUGIN_ABI + ABI_STEP, sizeof(sonde_plugin), "test", "", inputs, outputs, simulate};
  return &plugin;
}
