// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arrays.h"

struct fftwf_plan_s;

namespace gr::coexist {

/// Unnormalised out-of-place transforms. Plans are shared, so construction is cheap.
class Fft {
public:
    explicit Fft(Index size = 1);

    void forward(const ComplexArray& in, ComplexArray& out) const;
    void backward(const ComplexArray& in, ComplexArray& out) const;

    Index size() const { return d_size; }

private:
    Index d_size;
    fftwf_plan_s* d_forward = nullptr;
    fftwf_plan_s* d_backward = nullptr;
};

/// The least power of two that is at least `size`.
Index fast_size(Index size);

/// The spectrum of the samples with zeros after them.
ComplexArray spectrum_of(const Fft& fft, const ComplexArray& samples);

/// The power in each bin of a transform of `size`, with zeros after the samples.
RealArray periodogram(const ComplexArray& samples, Index size);

/// Where a spectrum's peak lies between its bins, by a parabola through the magnitudes.
double peak_place(const RealArray& power, Index peak);

/// The core works in FFT order; its callers use GNU Radio's shifted order.
void from_shifted(const Complex* shifted, ComplexArray& natural);
ComplexArray from_shifted(const Complex* shifted, Index n);
void to_shifted(const ComplexArray& natural, Complex* shifted);

} // namespace gr::coexist
