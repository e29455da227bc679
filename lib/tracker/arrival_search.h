// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/arrival_fit.h"

namespace gr::coexist {

/// Adds the pulses of known shapes that no path predicted, by matched filtering of the residual.
/// Returns how many it added. The noise's spectrum peaks at `colour` times its mean.
int find_arrivals(ArrivalFit& fit, const std::vector<Emitter*>& emitters, double noise_var,
                  double colour);

/// The energy, in noise variances, that makes a pulse in a window of `samples` worth adding.
double arrival_price(Index samples);

} // namespace gr::coexist
