#pragma once

#include "sonde/study/driver.h"

namespace sonde::cli {

/// From now on SIGINT, SIGTERM and SIGHUP set the request instead of ending the program. If it
/// has not stopped two seconds later, it ends with code 130 as soon as no run is under way, or on
/// a further signal.
Interrupt& catch_interrupts();

}  // namespace sonde::cli
