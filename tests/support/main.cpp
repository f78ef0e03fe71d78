#define CATCH_CONFIG_RUNNER
#include "support/catch.h"

// NOLINTNEXTLINE(bugprone-exception-escape): terminate() prints it, and fails the suite.
int main(int argc, char** argv) { return Catch::Session().run(argc, argv); }
