// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

#include <gnuradio/coexist/pulse_canceller.h>

namespace gr::coexist {

/// Appends the risk of each block of a window that was changed.
///
/// The error's energy is the output's, less the link's, plus twice that of the link that was taken
/// out with the radar. That is Stein's unbiased estimate, if the last is `absorbed`.
void add_risks(std::vector<Risk>& risks, Span window, const Complex* received,
               const Complex* cleaned, double absorbed, double link_power);

} // namespace gr::coexist
