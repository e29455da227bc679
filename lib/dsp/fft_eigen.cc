// SPDX-License-Identifier: GPL-3.0-or-later
// The transforms where there is no FFTW that we can keep to ourselves. They are slower.
#include "dsp/fft.h"

#include <unsupported/Eigen/FFT>

namespace gr::coexist {
namespace {

Eigen::FFT<float>& engine() {
    // It keeps its plans and its scratch space together, so threads cannot share it.
    thread_local Eigen::FFT<float> fft({}, Eigen::FFT<float>::Unscaled);
    return fft;
}

} // namespace

Fft::Fft(Index size) : d_size(size) {}

void Fft::forward(const ComplexArray& in, ComplexArray& out) const {
    if (d_size == 1) {
        out[0] = in[0];
    } else {
        engine().fwd(out.data(), in.data(), d_size);
    }
}

void Fft::backward(const ComplexArray& in, ComplexArray& out) const {
    if (d_size == 1) {
        out[0] = in[0];
    } else {
        engine().inv(out.data(), in.data(), d_size);
    }
}

} // namespace gr::coexist
