// Colours that readers with any common kind of colour blindness can tell apart.
#pragma once

#include <string>

namespace sonde::plot {

/// The attributes that set `currentColor` to a Style::colour, with a class that names it. The
/// colours are Okabe and Ito's, with Paul Tol's wine in place of their yellow.
std::string format_colour_attributes(int colour);

/// From dark at 0 to light at 1, after the viridis map of van der Walt and Smith.
std::string get_sequential_colour(double fraction);

/// Orange at -1, near white at 0 and blue at 1.
std::string get_diverging_colour(double value);

}  // namespace sonde::plot
