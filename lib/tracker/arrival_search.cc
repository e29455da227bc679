// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/arrival_search.h"

#include "dsp/fft.h"
#include "dsp/kernels.h"

#include <cmath>

namespace gr::coexist {
namespace {

constexpr double price_margin = 7;
constexpr int most_attempts = 48;

// The share of a pulse that must lie in the window, and of the burst that it must account for.
constexpr float least_inside = 0.05F;
constexpr double least_match = 0.2;
// A young shape's errors look like echoes, up to this share of the strongest pulse's energy.
constexpr double young_pulses = 24;
constexpr double settling_pulses = 200;
constexpr double young_ghosts = 0.02;

struct Match {
    Emitter* emitter = nullptr;
    Time time = 0;
    Complex amplitude;
    double energy = 0;
};

/// Correlates a window with one shape's core, at whole and half samples.
class MatchedFilter {
public:
    MatchedFilter(Emitter& emitter, Span window)
        : d_emitter(&emitter), d_window(window), d_core(emitter.shape().core(0)),
          d_size(fast_size(window.size() + d_core.size())), d_fft(d_size), d_signal(d_size),
          d_spectrum(d_size), d_product(d_size) {
        for (Index half = 0; half < 2; ++half) {
            d_signal.setZero();
            emitter.shape().read(Time() + 0.5 * half, d_core, d_signal.data());
            d_kernels[half].resize(d_size);
            d_fft.forward(d_signal, d_kernels[half]);
            d_kernels[half] /= static_cast<float>(d_size);
        }
        d_running.setZero(d_core.size() + 1);
        for (Index i = 0; i < d_core.size(); ++i) {
            d_running[i + 1] = d_running[i] + std::norm(d_signal[i]);
        }
    }

    /// The most by which noise of this colour can outdo white noise in the filter.
    double exposure(double colour) const {
        const double peak = d_kernels[0].abs2().maxCoeff() * square<double>(d_size);
        return std::clamp(peak / d_running[d_core.size()], 1.0, colour);
    }

    void improve(const ComplexArray& samples, double least, Match& best) {
        const Index n = d_window.size();
        const Index length = d_core.size();
        d_signal.setZero();
        d_signal.head(n) = samples;
        d_fft.forward(d_signal, d_spectrum);
        for (Index half = 0; half < 2; ++half) {
            kernels::multiply_conj(d_kernels[half].data(), d_spectrum.data(), d_product.data(),
                                   d_size);
            d_fft.backward(d_product, d_signal);
            for (Index lag = 1 - length; lag < n; ++lag) {
                const float inside =
                    d_running[std::min(length, n - lag)] - d_running[std::max<Index>(0, -lag)];
                const Complex sum = d_signal[lag < 0 ? lag + d_size : lag];
                if (std::norm(sum) > std::max(least, best.energy) * inside &&
                    inside > least_inside) {
                    const Time time = Time(d_window.begin + lag - d_core.begin) + 0.5 * half;
                    best = {d_emitter, time, sum / inside, std::norm(sum) / inside};
                }
            }
        }
    }

private:
    Emitter* d_emitter;
    Span d_window;
    Span d_core;
    Index d_size;
    Fft d_fft;
    std::array<ComplexArray, 2> d_kernels;
    RealArray d_running; // energy of the core's first samples
    ComplexArray d_signal;
    ComplexArray d_spectrum;
    ComplexArray d_product;
};

Pulse unscheduled(const Match& match) {
    const PulseShape& shape = match.emitter->shape();
    Pulse pulse;
    pulse.emitter = match.emitter;
    pulse.prior = {match.time, 0, square(4 * shape.resolution()), 1e4 * std::norm(match.amplitude)};
    pulse.fitted = pulse.prior;
    pulse.fitted.gain = match.amplitude * std::conj(shape.carrier(match.time));
    return pulse;
}

/// Whether a match may be no more than the error in the shape of a stronger pulse.
bool may_be_ghost(const ArrivalFit& fit, const Match& match) {
    return std::any_of(fit.pulses.begin(), fit.pulses.end(), [&](const Pulse& pulse) {
        const bool settling = pulse.trim && pulse.trim->busy();
        return pulse.shape().experience() < (settling ? settling_pulses : young_pulses) &&
               match.energy < young_ghosts * pulse.energy();
    });
}

} // namespace

double arrival_price(Index samples) {
    return std::log(samples) + price_margin;
}

int find_arrivals(ArrivalFit& fit, const std::vector<Emitter*>& emitters, double noise_var,
                  double colour) {
    const Span window = fit.window();
    const double price = arrival_price(window.size());
    std::vector<MatchedFilter> filters;
    filters.reserve(emitters.size());
    for (Emitter* emitter : emitters) {
        filters.emplace_back(*emitter, window);
    }
    const std::size_t before = fit.pulses.size();
    const auto added = [&](Span span) {
        return std::count_if(fit.pulses.begin() + static_cast<Index>(before), fit.pulses.end(),
                             [&](const Pulse& pulse) { return pulse.core().overlaps(span); });
    };
    RealArray open = RealArray::Ones(window.size());
    for (int attempt = 0; attempt < most_attempts; ++attempt) {
        Match match;

        const ComplexArray samples = fit.residual * open;
        for (MatchedFilter& filter : filters) {
            filter.improve(samples, price * noise_var * filter.exposure(colour), match);
        }
        if (match.emitter == nullptr || may_be_ghost(fit, match)) {
            break;
        }
        const Span core = match.emitter->shape().core(match.time).within(window);
        const Span local = core.shifted(-window.begin);
        const double burst = samples.segment(local.begin, local.size()).abs2().sum();
        if (match.energy < least_match * (burst - noise_var * core.size()) ||
            added(fit.group_at(core, noise_var).first) >= match.emitter->most_overlapping) {
            open.segment(local.begin, local.size()) = 0;
            continue;
        }
        fit.add(unscheduled(match));
        fit.converge(noise_var, core);
        // A pulse that its neighbours can stand in for has a gain that is all doubt.
        for (std::size_t i = fit.pulses.size(); i-- > before;) {
            const Arrival fitted = fit.pulses[i].fitted;
            if (std::norm(fitted.gain) < price / 2 * fitted.gain_var) {
                if (i + 1 == fit.pulses.size()) {
                    open.segment(local.begin, local.size()) = 0;
                }
                fit.remove(i);
                fit.converge(noise_var, core);
                break;
            }
        }
    }
    return static_cast<int>(fit.pulses.size() - before);
}

} // namespace gr::coexist
