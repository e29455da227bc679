// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

namespace gr::coexist {

/// `code` convolved with `subpulse`, band-limited, and tapered to zero `tail` samples away.
/// The result has two values per sample.
/// The band's edge is a raised cosine that reaches `edge` cycles per sample to either side.
ComplexArray synthesise(const Eigen::VectorXcf& code, const ComplexArray& subpulse, Index tail,
                        double edge);

/// A burst with its clearest echoes divided out, as its cepstrum shows them.
ComplexArray without_echoes(const ComplexArray& burst, double noise_var);

} // namespace gr::coexist
