// What the commands that read or write tables share.
#pragma once

#include <vector>

#include "sonde/commands/command.h"
#include "sonde/table/row_writer.h"
#include "sonde/table/table.h"

namespace sonde::commands {

/// `extra_options`, followed by --delimiter, --decimal, --header-line, --encoding and --sheet.
std::vector<Option> make_table_options(std::vector<Option> extra_options = {});
/// For a table of runs: --where, --run-column and --reduce as well.
std::vector<Option> make_run_table_options(std::vector<Option> extra_options = {});
/// The table that an operand or an option names.
TableSource get_table_source(const Arguments& arguments, const std::string& name);
/// Nothing is detected, since a program wrote it.
TableSource make_in_memory_table(const std::string& name, std::string csv);

/// A level's name or a number, and one for each factor.
void write_value(const Factor& factor, double value, RowWriter& rows);
void write_point(const Space& space, const Point& point, RowWriter& rows);

}  // namespace sonde::commands
