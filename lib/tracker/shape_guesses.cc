// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/shape_guesses.h"

#include "dsp/shape_filters.h"
#include "tracker/echo_removal.h"

namespace gr::coexist {
namespace {

// A burst ends at this many quiet samples in a row.
constexpr Index quiet_run = 4;
// Quiet is below this share of the peak, or this many noise variances.
constexpr float quiet_share = 0.003F;
constexpr float quiet_noise = 4;
// Half widths of the band's edge, in cycles a sample: an ideal filter, and a short one.
constexpr std::array<double, 2> edges{0, 0.05};

ComplexArray cut_out(const Sighting& sighting, Span span) {
    const Span local = span.within(sighting.window).shifted(-sighting.window.begin);
    return sighting.samples.segment(local.begin, local.size());
}

void add_raw_guess(Sighting& sighting, const ComplexArray& samples, Index tail) {
    if (const double energy = samples.abs2().sum(); energy > 0) {
        sighting.guesses.emplace_back(
            shape_filters::synthesise(samples, ComplexArray::Ones(1), tail, 0), tail,
            energy / sighting.noise_var, false);
    }
}

} // namespace

void guess_from_model(Sighting& sighting, const CodeModel& model, const ComplexArray& subpulse,
                      Index tail) {
    if (!model.echoes.empty() && !model.code.isZero(0)) {
        const double energy = sighting.samples.abs2().sum() / model.echoes.size();
        for (const double edge : edges) {
            sighting.guesses.emplace_back(
                shape_filters::synthesise(model.code, subpulse, tail, edge), tail,
                energy / sighting.noise_var, true);
        }
    }
}

void guess_from_samples(Sighting& sighting, Span span, Index tail) {
    add_raw_guess(sighting, cut_out(sighting, span), tail);
}

void guess_without_echo(Sighting& sighting, Span span, Index tail) {
    const ComplexArray burst = cut_out(sighting, span);
    const ComplexArray pulse = without_echo(burst, sighting.noise_var);
    sighting.parted = pulse.size() < burst.size();
    add_raw_guess(sighting, pulse, tail);
    if (sighting.parted) {
        add_raw_guess(sighting, burst, tail);
    }
}

Span strongest_burst(const Sighting& sighting) {
    const RealArray power = sighting.samples.abs2();
    Index peak = 0;
    const float quiet =
        std::max<float>(quiet_share * power.maxCoeff(&peak), quiet_noise * sighting.noise_var);
    const auto last_loud = [&](Index direction) {
        Index last = peak;
        for (Index i = peak; i >= 0 && i < power.size() && std::abs(i - last) <= quiet_run;
             i += direction) {
            last = power[i] > quiet ? i : last;
        }
        return last;
    };
    return Span{last_loud(-1), last_loud(1) + 1}.widened(quiet_run).shifted(sighting.window.begin);
}

} // namespace gr::coexist
