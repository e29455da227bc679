// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples/window_fit.h"
#include "tracker/credit.h"

namespace gr::coexist {

/// The mean power, relative to the link's, from which an outburst may be a pulse to acquire.
constexpr double maybe_pulse = 4;

/// Learns from a finished fit, and offers the strongest burst that it left as a candidate shape.
/// Testing candidates draws on `trials`.
void learn_from(WindowFit& done, Learnt& learnt, Credit& trials);

} // namespace gr::coexist
