// The answer to "what will happen?": each output over the uncertain factors and the noise.
#pragma once

#include <map>
#include <span>
#include <string>

#include "sonde/policy/study_context.h"
#include "sonde/render/document.h"
#include "sonde/space/input_distribution.h"

namespace sonde {

/// The `given` values, by factor, and the `start` of every other chosen factor. Throws InputError
/// if one has neither.
Setting complete_setting(const Space& space, const std::map<std::size_t, double>& given);

/// Whether `model` is of a probability whose event has occurred in no run, or in every run.
bool is_event_unobserved(const FittedModel& model);

/// A summary, and a section for each of `outputs` that has more to show. `names` are the models'.
Document make_propagation_document(const StudyContext& context, std::span<const std::string> names,
                                   std::span<const std::size_t> outputs, const Setting& setting);

}  // namespace sonde
