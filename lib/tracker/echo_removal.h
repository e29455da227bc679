// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

namespace gr::coexist {

/// The pulse in a burst, without an echo that overlaps it; or the burst, if none is found.
///
/// An echo makes a burst longer by its delay. Dividing the right one out of the spectrum
/// therefore leaves only noise in that many of the last samples, which no wrong one does.
ComplexArray without_echo(const ComplexArray& burst, double noise_var);

} // namespace gr::coexist
