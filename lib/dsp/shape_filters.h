// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

/// Filters on waveforms that are held at two values a sample.
namespace gr::coexist::shape_filters {

/// `code` convolved with `subpulse`, band-limited, and tapered to zero `tail` samples away.
/// The band's edge is a raised cosine that reaches `edge` cycles a sample to either side.
ComplexArray synthesise(const Eigen::VectorXcf& code, const ComplexArray& subpulse, Index tail,
                        double edge);

/// Keeps the band and a little past its edge.
ComplexArray band_limit(const ComplexArray& values);

/// Keeps the time-frequency cells that stand out from noise of `1 / precision` on each sample.
/// A chirp, or a band-limited tail, fills few of them.
ComplexArray shrink(const ComplexArray& values, const RealArray& precision);

} // namespace gr::coexist::shape_filters
