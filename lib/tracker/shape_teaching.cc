// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/arrival_fit.h"

#include "dsp/kernels.h"

namespace gr::coexist {
namespace {

// Samples over which the residual's power is taken as constant.
constexpr Index block = 16;
// One pulse in a silence may be misfitted too, so it outweighs only so many others.
constexpr double least_noise = 0.05;

} // namespace

void ArrivalFit::teach_shapes(double noise_var, bool own_errors) {
    // Loud stretches count for less: another pulse, or the link between its gaps.
    const Index n = d_window.size();
    d_weights.resize(n);
    for (Index first = 0; first < n; first += block) {
        const Span around = Span{first, first + block}.widened(block / 2).within({0, n});
        const double local =
            kernels::energy(&residual[around.begin], around.size()) / around.size();
        const double ratio = local / noise_var;
        const double variance =
            ratio > 2 && !own_errors
                ? local / 2
                : (ratio < 0.25 ? 2 * local + least_noise * noise_var : noise_var);
        d_weights.segment(first, std::min(block, n - first)) = static_cast<float>(1 / variance);
    }
    Index covered = 0;
    for (const Pulse& pulse : pulses) {
        covered += pulse.support().within(d_window).size();
        if (!pulse.explained) {
            const Span core = pulse.core().within(d_window);
            d_weights.segment(std::min(core.begin - d_window.begin, n), core.size()) = 0;
        }
    }
    kernels::weigh(d_weights.data(), residual.data(), d_scratch.data(), n);
    for (const Pulse& pulse : pulses) {
        const Span span = pulse.support().within(d_window);
        if (span.size() > 0 && pulse.fitted.gain != Complex()) {
            const Index first = span.begin - d_window.begin;
            pulse.emitter->shape().observe(pulse.fitted.time, pulse.amplitude(), span,
                                           &d_scratch[first], &d_weights[first],
                                           static_cast<double>(covered) / n);
            if (pulse.trim) {
                pulse.trim->observe(pulse.fitted.time, pulse.amplitude(), span, &d_scratch[first],
                                    &d_weights[first]);
            }
        }
    }
    for (const Pulse& pulse : pulses) {
        pulse.emitter->shape().learn();
        if (pulse.trim) {
            pulse.trim->learn(static_cast<double>(covered) / n);
        }
    }
}

} // namespace gr::coexist
