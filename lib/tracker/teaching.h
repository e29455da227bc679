// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/arrival_fit.h"

namespace gr::coexist {

/// Has an emitter's shape learn from the residual under its pulses, perhaps for a second time.
void teach(Emitter& emitter, const ArrivalFit& fit, const Noise& noise, bool again = false);

} // namespace gr::coexist
