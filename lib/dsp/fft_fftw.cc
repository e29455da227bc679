// SPDX-License-Identifier: GPL-3.0-or-later
// The transforms by our own copy of FFTW, which shares no wisdom or threads with GNU Radio's.
#include "dsp/fft.h"

#include <fftw3.h>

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
    // Never freed, since a thread may still be transforming as the process ends.
    static auto& plans = *new std::map<std::pair<Index, int>, fftwf_plan>;
    const std::lock_guard<std::mutex> lock(mutex);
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
    : d_size(size), d_forward(shared_plan(size, FFTW_FORWARD)),
      d_backward(shared_plan(size, FFTW_BACKWARD)) {}

void Fft::forward(const ComplexArray& in, ComplexArray& out) const {
    eigen_assert(in.size() == size() && out.size() == size());
    fftwf_execute_dft(d_forward, raw(in), raw(out));
}

void Fft::backward(const ComplexArray& in, ComplexArray& out) const {
    eigen_assert(in.size() == size() && out.size() == size());
    fftwf_execute_dft(d_backward, raw(in), raw(out));
}

} // namespace gr::coexist
