// Text inside SVG and HTML.
#pragma once

#include <string>
#include <string_view>

namespace sonde::plot {

/// Escapes `text` for an element or a quoted attribute. Invalid UTF-8, characters that XML forbids
/// and bidirectional controls become U+FFFD.
std::string escape(std::string_view text);

/// An upper estimate of the width of `text` in a chart's labels, in pixels.
double estimate_text_width(std::string_view text);

/// `text`, with an ellipsis for its middle if it is wider than `width` pixels.
std::string truncate_middle(std::string_view text, double width);

/// A coordinate, to a tenth of a pixel.
std::string format_pixels(double value);

}  // namespace sonde::plot
