// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples/window_fit.h"
#include "tracker/credit.h"

namespace gr::coexist {

/// Learns the receiver's DC offset and rails from the next samples.
void learn_front_end(const Backlog& backlog, Span span, Learnt& learnt);

/// Learns from a concluded fit, and offers the strongest burst that it left as a candidate shape.
/// Testing candidates draws on `trials`. The fit's pulses are not valid afterwards.
void learn_from(WindowFit& fit, const FitContext& context, Learnt& learnt, Credit& trials);

/// The part of that which needs no shapes: whether the bursts are the link's, and how many stray.
void learn_bursts(const WindowFit& fit, const FitContext& context, Learnt& learnt);

} // namespace gr::coexist
