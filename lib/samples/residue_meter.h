// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

namespace gr::coexist {

/// The mean power of the error that the canceller expects in about its last 2^18 samples. That is
/// several intervals of a slow radar.
class ResidueMeter {
public:
    /// Counts a window. One with no error clears the mean, unless a radar is `active`.
    void add(double energy, Index samples, bool active) {
        if (!(energy > 0) && !active) {
            *this = {};
            return;
        }
        if (d_samples[d_last] >= part) {
            d_last = (d_last + 1) % parts;
            d_energies[d_last] = d_samples[d_last] = 0;
        }
        d_energies[d_last] += energy;
        d_samples[d_last] += static_cast<double>(samples);
    }
    double power() const { return unseen * d_energies.sum() / (d_samples.sum() + 1); }

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_energies, d_samples, d_last);
    }

private:
    // What lies under the noise escapes every estimate. This is the median shortfall under the
    // random radars of benchmarks/deployed.py.
    static constexpr double unseen = 1.3;
    static constexpr Index parts = 16;
    static constexpr double part = 1 << 14;
    using Sums = Eigen::Array<double, parts, 1, Eigen::DontAlign>;

    Sums d_energies = Sums::Zero();
    Sums d_samples = Sums::Zero();
    Index d_last = 0;
};

} // namespace gr::coexist
