// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/arrival_fit.h"

namespace gr::coexist {

/// Has an emitter's shape learn from the residual under its pulses.
void teach(Emitter& emitter, const ArrivalFit& fit, const Noise& noise);

} // namespace gr::coexist
