// Keeps the JSON Schema in step with the parser. The parser lists what it accepts whenever it
// refuses a key or a word, so each list in the schema is compared with such a refusal.
#include "sonde/config/schema.h"

#include <nlohmann/json.hpp>
#include <set>
#include <sstream>

#include "sonde/base/error.h"
#include "sonde/config/study_config.h"
#include "support/catch.h"

namespace sonde {
namespace {

using nlohmann::json;
using TokenSet = std::set<std::string>;

// Empty if the parser accepts the assignment.
TokenSet get_accepted_values(const std::string& assignment) {
  try {
    parse_study_config(
        "{factors: {it: {range: [0, 1]}}, outputs: {out: {series: true}}, "
        "fidelities: [{name: only}]}",
        "s", ".", {&assignment, 1});
  } catch (const InputError& error) {
    const std::string message = error.what();
    std::istringstream list(message.substr(message.rfind("are: ") + 5));
    TokenSet tokens;
    for (std::string token; std::getline(list >> std::ws, token, ',');) tokens.insert(token);
    return tokens;
  }
  return {};
}

// Returns how many lists it compared.
int compare_with_parser(const json& schema, const json& part, const std::string& path) {
  CAPTURE(path);
  if (part.contains("$ref")) {
    const json::json_pointer target(part["$ref"].get<std::string>().substr(1));
    return compare_with_parser(schema, schema.at(target), path);
  }
  if (part.contains("enum")) {
    CHECK(get_accepted_values(path + "=no_such_word") == part["enum"].get<TokenSet>());
    return 1;
  }
  if (path == "factors")
    return compare_with_parser(schema, part["additionalProperties"], "factors.it");
  if (path == "outputs")
    return compare_with_parser(schema, part["additionalProperties"], "outputs.out");
  if (path == "fidelities")
    return compare_with_parser(schema, part["items"]["anyOf"][0], "fidelities.0");
  if (!part.contains("properties")) return 0;

  const std::string prefix = path.empty() ? "" : path + ".";
  int compared = 1;
  TokenSet keys;
  for (const auto& property : part["properties"].items()) {
    keys.insert(property.key());
    compared += compare_with_parser(schema, property.value(), prefix + property.key());
  }
  CHECK(get_accepted_values(prefix + "no_such_key=1") == keys);
  return compared;
}

TEST_CASE("the schema has exactly the keys and the choices of the parser") {
  const json schema = json::parse(get_study_schema());
  CHECK(compare_with_parser(schema, schema, "") >= 37);
}

}  // namespace
}  // namespace sonde
