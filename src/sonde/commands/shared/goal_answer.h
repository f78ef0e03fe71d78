// What the commands that print a goal's answer share.
#pragma once

#include "sonde/commands/command.h"
#include "sonde/policy/answer.h"
#include "sonde/study/snapshot.h"

namespace sonde::commands {

/// --given.
Option make_given_option();
/// Its values, by factor.
std::map<std::size_t, double> parse_given_values(const Arguments& arguments,
                                                 const StudyConfig& config);

/// The validation status of each output that the goal depends on, in the study's order.
Section assess_goal_outputs(const Snapshot& study, const Goal& goal);

/// The goal's answer within the part of the region that --given leaves, with the validation status
/// of each output that it depends on. Its warnings go to the session.
Answer compute_goal_answer(const Snapshot& study, const Goal& goal, const OptimumOptions& options,
                           const Arguments& arguments, const Session& session);

}  // namespace sonde::commands
