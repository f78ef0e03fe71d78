#include <boost/program_options/errors.hpp>
#include <boost/program_options/options_description.hpp>
#include <boost/program_options/parsers.hpp>

#include "cli/command.h"
#include "sonde/base/text.h"

namespace sonde::cli {
namespace {

namespace po = boost::program_options;

std::vector<po::option> split_options(const Command& command,
                                      const std::vector<std::string>& tokens) {
  po::options_description known;
  for (const Option& option : list_options(command)) {
    const std::string forms = option.letter == 0 ? option.name : option.name + ',' + option.letter;
    if (option.value.empty()) {
      known.add_options()(forms.c_str(), "");
    } else {
      known.add_options()(forms.c_str(), po::value<std::string>(), "");
    }
  }
  // An abbreviation that works today would break a script when a later version adds an option.
  constexpr int kStyle =
      po::command_line_style::unix_style & ~po::command_line_style::allow_guessing;
  try {
    return po::command_line_parser(tokens).options(known).style(kStyle).run().options;
  } catch (const po::unknown_option& error) {
    throw_unknown_option(command, error.get_option_name());
  } catch (const po::error& error) {
    throw_usage_error(command, make_printable(error.what()));
  }
}

}  // namespace

std::vector<Option> list_options(const Command& command) {
  std::vector<Option> options = command.options;
  options.push_back({"help", "", "show the help", 'h'});
  return options;
}

std::optional<Arguments> parse_arguments(const Command& command,
                                         const std::vector<std::string>& tokens) {
  Arguments arguments;
  for (const po::option& token : split_options(command, tokens)) {
    std::vector<std::string>& values =
        token.position_key >= 0 ? arguments.operands : arguments.options[token.string_key];
    values.insert(values.end(), token.value.begin(), token.value.end());
  }
  if (arguments.has("help")) return std::nullopt;
  return arguments;
}

}  // namespace sonde::cli
