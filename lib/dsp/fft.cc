// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fft.h"

#include <fftw3.h>

#include <algorithm>
#include <map>
#include <mutex>
#include <stdexcept>
#include <string>

namespace gr::coexist {
namespace {

fftwf_complex* raw(const ComplexArray& array) {
    // FFTW has no const input, but leaves the input of an out-of-place plan alone.
    return reinterpret_cast<fftwf_complex*>(const_cast<Complex*>(array.data()));
}

fftwf_plan shared_plan(Index size, int sign) {
    static std::mutex mutex;
    static std::map<std::pair<Index, int>, fftwf_plan> plans;
    const std::lock_guard<std::mutex> lock(mutex);
    if (plans.empty()) {
        // GNU Radio plans in the same process, under a lock of its own.
        fftwf_make_planner_thread_safe();
    }
    fftwf_plan& plan = plans[{size, sign}];
    if (plan == nullptr) {
        const ComplexArray in(size);
        const ComplexArray out(size);
        // A measured plan would round differently from run to run.
        plan = fftwf_plan_dft_1d(static_cast<int>(size), raw(in), raw(out), sign, FFTW_ESTIMATE);
    }
    if (plan == nullptr) {
        throw std::runtime_error("FFTW cannot plan a transform of " + std::to_string(size));
    }
    return plan;
}

} // namespace

Fft::Fft(Index size)
    : d_forward(shared_plan(size, FFTW_FORWARD)), d_backward(shared_plan(size, FFTW_BACKWARD)) {}

void Fft::forward(const ComplexArray& in, ComplexArray& out) const {
    fftwf_execute_dft(d_forward, raw(in), raw(out));
}

void Fft::backward(const ComplexArray& in, ComplexArray& out) const {
    fftwf_execute_dft(d_backward, raw(in), raw(out));
}

Index fast_size(Index size) {
    Index fast = 1;
    while (fast < size) {
        fast *= 2;
    }
    return fast;
}

void from_shifted(const Complex* shifted, ComplexArray& natural) {
    const Index n = natural.size();
    std::rotate_copy(shifted, shifted + n / 2, shifted + n, natural.data());
}

ComplexArray from_shifted(const Complex* shifted, Index n) {
    ComplexArray natural(n);
    from_shifted(shifted, natural);
    return natural;
}

void to_shifted(const ComplexArray& natural, Complex* shifted) {
    const Index n = natural.size();
    std::rotate_copy(natural.data(), natural.data() + n - n / 2, natural.data() + n, shifted);
}

} // namespace gr::coexist
