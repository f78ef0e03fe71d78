#pragma once

#include <string>
#include <vector>

#include "sonde/render/json.h"
#include "sonde/sonde.h"
#include "sonde/table/row_buffer.h"

namespace sonde {

struct __attribute__((visibility("hidden"))) Result::State {
  std::string text;
  Json data;
  RowBuffer table;
  std::vector<std::string> notes;
};

struct __attribute__((visibility("hidden"))) Data::State {
  /// Keeps the whole result alive.
  std::shared_ptr<const Json> json;
  /// The JSON path of this value, for error messages.
  std::string path;

  template <class T>
  const T& as(const char* expected) const {
    if (const T* value = json->as<T>()) return *value;
    throw Error(path + " is not " + expected);
  }
};

}  // namespace sonde
