// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracker/arrival_fit.h"

/// The misfit: the variance of the model's error on each sample of a pulse, as from edge jitter.
namespace gr::coexist {

/// Sets the fit's weights from its pulses. Returns whether any is less than 1.
bool weigh_by_misfit(ArrivalFit& fit, double noise_var);

/// Moves the emitters' variances toward the residual's, in a fit of their pulses.
void learn_misfit(Emitters& emitters, const ArrivalFit& fit, double noise_var);

} // namespace gr::coexist
