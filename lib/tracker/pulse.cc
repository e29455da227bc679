// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/pulse.h"

#include "dsp/kernels.h"

namespace gr::coexist {

void Pulse::shift(Span span, Complex* samples, int sign) const {
    if (frequency != 0) {
        const double radians = sign * frequency;
        ComplexArray tone(span.size());
        kernels::tone(radians * (span.begin - pivot), radians, tone.data(), span.size());
        kernels::multiply(samples, tone.data(), samples, span.size());
    }
}

void Pulse::read(Span span, Complex* out) const {
    shape().read(fitted.time, span, out);
    shift(span, out);
}

void Pulse::add(Span window, Complex* samples, float times) const {
    const Span span = support().within(window);
    if (span.size() == 0 || fitted.gain == Complex()) {
        return;
    }
    samples += span.begin - window.begin;
    if (frequency == 0) {
        shape().add(fitted.time, span, times * amplitude(), samples);
        return;
    }
    ComplexArray values(span.size());
    read(span, values.data());
    kernels::add_scaled(times * amplitude(), values.data(), samples, span.size());
}

Complex Pulse::tune(Span window, const Complex* samples) {
    const Span span = core().within(window);
    const Index n = span.size();
    if (n == 0) {
        return 0;
    }
    // Fourfold zero padding puts the peak close enough for a Gauss-Newton step.
    const Fft fft(fast_size(4 * n));
    ComplexArray product = ComplexArray::Zero(fft.size());
    ComplexArray spectrum(fft.size());
    shape().read(fitted.time, span, spectrum.data());
    const float energy = kernels::energy(spectrum.data(), n);
    kernels::multiply_conj(spectrum.data(), samples + (span.begin - window.begin), product.data(),
                           n);
    fft.forward(product, spectrum);
    Index peak = 0;
    spectrum.abs2().maxCoeff(&peak);
    frequency = std::remainder(two_pi * peak / fft.size(), two_pi);
    pivot = span.begin + n / 2;
    return spectrum[peak] *
           Complex(std::polar(1 / (energy + 1e-6), frequency * (pivot - span.begin)));
}

} // namespace gr::coexist
