// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"

#include <gnuradio/coexist/pulse_tracker.h>

namespace gr::coexist::bindings {

/// For each emitter that is locked or was heard after `since`: its period, width, core samples,
/// the core's first sample, and for each path a time before `now`, a gain and a rotation.
py::list describe(const PulseTracker& tracker, Index now, Index since, double unit);

} // namespace gr::coexist::bindings
