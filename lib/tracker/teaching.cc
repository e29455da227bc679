// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/teaching.h"

#include "tracker/rates.h"

namespace gr::coexist {
namespace {

/// The log-likelihood that a whole pulse would gain from a small shift of its frequency.
double tuning_gain(const Pulse& pulse, const ArrivalFit& fit, double noise_var) {
    const Span core = pulse.core();
    ComplexArray slope(core.size());
    pulse.read(core, slope.data());
    const RealArray place = RealArray::LinSpaced(core.size(), 0, core.size() - 1);
    slope *= pulse.amplitude() * (place - (place * slope.abs2()).sum() / slope.abs2().sum());
    const auto left = fit.residual.segment(core.begin - fit.window().begin, core.size());
    return square((slope.conjugate() * left).imag().sum()) /
           (slope.abs2().sum() * std::max<double>(noise_var, left.abs2().mean()) + 1e-30);
}

/// The coherent gain of pulses of this length over their summed power, at the worst frequency.
double crowding(const std::vector<Arrival>& pulses, Index length) {
    const Fft fft(512);
    ComplexArray lags = ComplexArray::Zero(fft.size());
    ComplexArray spectrum(fft.size());
    float power = 1e-30F;
    for (const Arrival& a : pulses) {
        power += std::norm(a.gain);
        for (const Arrival& b : pulses) {
            const Index lag = a.time.nearest() - b.time.nearest();
            const float overlap = 1 - static_cast<float>(std::abs(lag)) / length;
            lags[lag & (fft.size() - 1)] += std::max(overlap, 0.0F) * a.gain * std::conj(b.gain);
        }
    }
    fft.forward(lags, spectrum);
    return std::max(spectrum.real().maxCoeff() / power, 1.0F);
}

} // namespace

void teach(Emitter& emitter, const ArrivalFit& fit, const Noise& noise, bool again) {
    const Span window = fit.window();
    const bool coded = emitter.coded();
    const ComplexArray left = fit.noise();
    std::vector<Arrival> seen;
    for (const Pulse& pulse : fit.pulses) {
        const Span span = pulse.support().within(window);
        if (pulse.emitter != &emitter || span.size() == 0 || pulse.fitted.gain == Complex()) {
            continue;
        }
        ComplexArray residual = left.segment(span.begin - window.begin, span.size());
        pulse.shift(span, residual.data(), -1);
        // A code does not change, so a large residual is a missed echo, or another radar.
        const double noise_var = std::max<double>(noise.power, coded ? residual.abs2().mean() : 0);
        emitter.shape().observe(pulse.fitted.time, pulse.amplitude(), span, residual.data(),
                                noise_var);
        if (!again && !coded && !emitter.agile() && window.holds(pulse.core())) {
            emitter.note_tuning(tuning_gain(pulse, fit, noise.power));
        }
        const float share = 1.0F * span.size() / pulse.support().size();
        seen.push_back({pulse.fitted.time, pulse.amplitude() * std::sqrt(share)});
    }
    if (!seen.empty()) {
        emitter.shape().learn(noise.colour, crowding(seen, emitter.shape().support(0).size()),
                              again);
    }
}

} // namespace gr::coexist
