// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/window_fit.h"

#include "dsp/kernels.h"
#include "tracker/misfit.h"

namespace gr::coexist {
namespace {

// A floor on a gap's power relative to the link's, so that packet edges raise no false alarms.
constexpr double least_gap_share = 0.1;
// Rounds of expectation maximisation. Each restores most of a lightly clipped pulse.
constexpr int declipping_rounds = 2;

} // namespace

void WindowFit::start(const Learnt& learnt, const Complex* window_samples,
                      const LinkStatistics& link) {
    const Span window = arrivals.window();
    samples = window_samples;
    unit = learnt.unit;
    const double left_over =
        gap ? median_noise(ComplexArray::Map(samples, window.size()).abs2()).power / link.power : 1;
    const double share = std::max(left_over, least_gap_share);
    noise = link;
    noise.own_peak /= share;
    noise.colour = std::max(link.colour * left_over / share, 1.0);
    noise.gaussian = link.gaussian && !gap;
    noise.power *= share / square<double>(unit);
    arrivals.residual = ComplexArray::Map(samples, window.size()) * (1 / unit);
    clipped = learnt.rails.find(samples, window.size());
    distorted = learnt.image.remove(arrivals.residual) || !clipped.empty();
    for (Pulse& pulse : arrivals.pulses) {
        if (pulse.emitter->agile() && pulse.prior.gain_var > 0) {
            pulse.fitted.gain = pulse.tune(window, arrivals.residual.data()) *
                                std::conj(pulse.shape().carrier(pulse.fitted.time));
        }
    }
    arrivals.refresh();
    arrivals.converge(noise.power);
}

void WindowFit::refine() {
    for (int round = 0; round < declipping_rounds && !clipped.empty(); ++round) {
        declip(arrivals, clipped, samples, unit, noise.power);
        arrivals.converge(noise.power);
    }
    if (weigh_by_misfit(arrivals, noise.power)) {
        arrivals.converge(noise.power);
    }
}

void WindowFit::find_left() {
    rest = arrivals.noise();
    left = find_outbursts(rest.data(), arrivals.window(), noise);
}

bool WindowFit::finish() {
    if (arrivals.withdraw_misfits(left, noise.power)) {
        find_left();
    }
    if (distorted) {
        model = ComplexArray::Map(samples, rest.size()) * (1 / unit) - rest;
        fitted = model - (arrivals.residual - rest);
    } else {
        model = arrivals.model + (arrivals.residual - rest);
        fitted = arrivals.model;
    }
    return std::isfinite(kernels::energy(model.data(), model.size()));
}

} // namespace gr::coexist
