// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/coexist/repeats.h>

#include "dsp/kernels.h"

#include <cmath>

namespace gr::coexist {
namespace {

/// The sum of each `step` values. Eigen vectorises it only for a size that it knows.
template <typename Array>
Array summed(const Array& values, Index step) {
    using Value = typename Array::Scalar;
    const Index rows = values.size() / step;
    if (step == 16) {
        return Eigen::Array<Value, 16, -1>::Map(values.data(), step, rows).colwise().sum();
    }
    return Eigen::Array<Value, -1, -1>::Map(values.data(), step, rows).colwise().sum();
}

} // namespace

void Repeats::correlate(const Complex* samples, Index n, Complex* out) const {
    // Bounds the scratch arrays, so that they stay in the cache.
    constexpr Index batch = 1024;
    for (Index first = 0; first < places(n); first += batch, samples += batch * step) {
        const Index count = std::min(batch, places(n) - first);
        const Index rows = count + window - 1;
        ComplexArray products(rows * step);
        RealArray powers((rows + lag) * step);
        kernels::multiply_conj(samples, samples + lag * step, products.data(), products.size());
        kernels::power(samples, powers.data(), powers.size());
        const ComplexArray correlations = summed(products, step);
        const RealArray energies = summed(powers, step);
        // Not a running sum, in which one huge sample would cost all later ones their precision.
        auto sums = ComplexArray::Map(out + first, count).setZero();
        RealArray both = RealArray::Zero(count + lag);
        for (Index shift = 0; shift < window; ++shift) {
            sums += correlations.segment(shift, count);
            both += energies.segment(shift, count + lag);
        }
        for (Index i = 0; i < count; ++i) {
            const float mean = (both[i] + both[i + lag]) / 2;
            sums[i] = std::isnormal(mean) ? sums[i] / mean : 0;
        }
    }
}

} // namespace gr::coexist
