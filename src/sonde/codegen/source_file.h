// Writes models as one self-contained source file. docs/export.md describes the files.
#pragma once

#include <array>
#include <span>
#include <string>
#include <vector>

#include "sonde/base/named.h"
#include "sonde/codegen/exported_output.h"

namespace sonde::codegen {

enum class Language { python, c };
inline constexpr auto kLanguages =
    std::to_array<Named<Language>>({{"python", Language::python}, {"c", Language::c}});

/// The text with which every file of the language starts.
std::string get_file_prefix(Language language);

/// The names in it may be any text.
struct ExportedStudy {
  std::string name;
  Space space;
  std::vector<ExportedOutput> outputs;
};

std::string make_source_file(const ExportedStudy& study, Language language);

}  // namespace sonde::codegen
