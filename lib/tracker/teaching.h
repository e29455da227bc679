// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/arrival_fit.h"

namespace gr::coexist {

/// Trains an emitter's shape on the residual under its pulses; `again` if it has seen the window.
void teach(Emitter& emitter, const ArrivalFit& fit, const Noise& noise, bool again = false);

} // namespace gr::coexist
