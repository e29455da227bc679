// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/teaching.h"
#include "tracker/rates.h"

namespace gr::coexist {

void teach(Emitter& emitter, const ArrivalFit& fit, const Noise& noise) {
    const Span window = fit.window();
    const Fft fft(512);
    ComplexArray impulses = ComplexArray::Zero(fft.size());
    double power = 0;
    const ComplexArray left = fit.noise();
    for (const Pulse& pulse : fit.pulses) {
        const Span span = pulse.support().within(window);
        if (pulse.emitter == &emitter && span.size() > 0 && pulse.fitted.gain != Complex()) {
            ComplexArray residual = left.segment(span.begin - window.begin, span.size());
            pulse.shift(span, residual.data(), -1);
            emitter.shape().observe(pulse.fitted.time, pulse.amplitude(), span, residual.data(),
                                    noise.power);
            const Complex seen =
                pulse.amplitude() * std::sqrt(1.0F * span.size() / pulse.support().size());
            impulses[pulse.fitted.time.nearest() & (fft.size() - 1)] += seen;
            power += std::norm(seen);
        }
    }
    if (power > 0) {
        ComplexArray spectrum(fft.size());
        fft.forward(impulses, spectrum);
        emitter.shape().learn(noise.colour, std::max(spectrum.abs2().maxCoeff() / power, 1.0));
    }
}

} // namespace gr::coexist
