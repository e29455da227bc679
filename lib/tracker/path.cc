// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/path.h"

#include <cmath>
#include <limits>

namespace gr::coexist {
namespace {

constexpr Index hits_to_confirm = 3;
constexpr int misses_to_lose = 4;
constexpr int faint_pulses_to_lose = 24;
// Signal-to-noise ratios at which a pulse is seen, and at which not seeing it means something.
constexpr double seen = 4;
constexpr double unmissable = 16;
// A pulse this far below its prediction is absent, whatever the noise.
constexpr double vanished = 0.01;
// Doubt about a new path's period, in samples, and its fading, in amplitudes a pulse.
constexpr double period_doubt = 0.05;
constexpr double fading_doubt = 0.02;
constexpr double unknown_phase_var = 3.3;
constexpr double random_phase_var = 0.5;

double phase_var(const Arrival& arrival) {
    return arrival.gain_var / (2 * std::norm(arrival.gain) + arrival.gain_var);
}

double wrapped(double radians) {
    return radians - two_pi * std::nearbyint(radians / two_pi);
}

} // namespace

Path::Path(const Arrival& first, double period)
    : d_anchor(first.time),
      d_time(0, first.time_var, period, square(period_doubt) + first.time_var),
      d_amplitude(std::abs(first.gain), first.gain_var / 2, 0,
                  square(fading_doubt) * std::norm(first.gain)),
      d_phase(std::arg(first.gain), phase_var(first), 0, unknown_phase_var),
      d_last_gain(first.gain) {}

Time Path::time(Index pulse) const {
    return d_anchor + d_time.predict(pulse - d_last);
}

Index Path::nearest_pulse(Time time) const {
    return d_last + std::llround((time - d_anchor) / period());
}

Arrival Path::predict(Index pulse) const {
    const double steps = pulse - d_last;
    const double amplitude = std::max(d_amplitude.predict(steps), 0.0);
    // The mean of a gain shrinks with the doubt about its phase, or about its being there at all.
    const double doubt = d_phase.variance(steps);
    const double kept = d_misses > 0 || doubt > 2 ? 0 : std::exp(-doubt / 2);
    return {time(pulse),
            std::polar(static_cast<float>(amplitude * kept),
                       static_cast<float>(wrapped(d_phase.predict(steps)))),
            d_time.variance(steps),
            d_amplitude.variance(steps) + square(amplitude) * (1 - square(kept))};
}

void Path::update(Index pulse, const Arrival& measured) {
    const double steps = pulse - d_last;
    if (steps <= 0) {
        return;
    }
    const double expected = square(d_amplitude.predict(0));
    const double power = std::norm(measured.gain);
    if (power < seen * measured.gain_var || power < vanished * expected) {
        if (expected > unmissable * measured.gain_var) {
            miss();
        } else {
            ++d_faint;
        }
        return;
    }
    d_time.update(steps, measured.time - time(pulse), measured.time_var);
    d_anchor += d_time.predict(0);
    d_time.rebase(d_time.predict(0));
    d_amplitude.update(steps, std::sqrt(power) - d_amplitude.predict(steps), measured.gain_var / 2);
    update_phase(steps, measured);
    d_last = pulse;
    d_last_gain = measured.gain;
    ++d_hits;
    d_misses = 0;
    d_faint = std::max(d_faint - 2, 0);
}

void Path::update_phase(double steps, const Arrival& measured) {
    const double phase = std::arg(measured.gain);
    d_phase.update(steps, wrapped(phase - d_phase.predict(steps)), phase_var(measured));
    d_phase.rebase(d_phase.predict(0) - wrapped(d_phase.predict(0)));
    if (steps != 1 || (d_phase.jitter() == 0 && d_hits > 2 * hits_to_confirm)) {
        return;
    }
    // A slope first measured across a hidden pulse may be an alias; successive pulses settle it.
    const ComplexD turn = ComplexD(measured.gain) * ComplexD(std::conj(d_last_gain));
    d_turn += 0.3 * (turn / std::abs(turn) - d_turn);
    if (std::abs(d_turn) > 0.75 && std::abs(wrapped(std::arg(d_turn) - d_phase.slope())) > 0.5) {
        d_phase = Trend(phase, phase_var(measured), std::arg(d_turn), 0.1);
    }
}

void Path::miss() {
    ++d_misses;
}

bool Path::confirmed() const {
    return d_hits >= hits_to_confirm;
}

bool Path::lost() const {
    if (!confirmed()) {
        return d_misses + d_faint >= 2;
    }
    return d_misses >= misses_to_lose || d_faint >= faint_pulses_to_lose;
}

Complex Path::gain() const {
    return Complex(std::polar(std::abs(d_amplitude.predict(0)), d_phase.predict(0)));
}

double Path::rotation() const {
    return d_phase.jitter() > random_phase_var ? std::numeric_limits<double>::quiet_NaN()
                                               : wrapped(d_phase.slope());
}

} // namespace gr::coexist
