// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/arrival_search.h"

#include "dsp/kernels.h"
#include "tracker/rates.h"

namespace gr::coexist {
namespace {

// A round adds one layer of pulses. This bounds the work on interference that no shape describes.
constexpr int most_rounds = 16;
// The share of the energy under it that a pulse must take. With less, copies of one radar's pulse
// stand in for another's.
constexpr double least_match = 0.2;
// A shape from one window may leave this share of a pulse, which looks like echoes of it.
constexpr double first_error = 0.04;

struct Match {
    Emitter* emitter;
    Time time;
    Complex amplitude;
    double energy;
};

/// Each sample times the conjugate of the last, in which a frequency is only a phase.
void differentiate(ComplexArray& samples) {
    const Index n = samples.size() - 1;
    samples.head(n) = (samples.tail(n) * samples.head(n).conjugate()).eval();
}

/// Correlates a window with one shape's core, at whole and half samples.
class MatchedFilter {
public:
    MatchedFilter(Emitter& emitter, Span window, const Noise& noise)
        : d_emitter(&emitter), d_window(window), d_core(emitter.shape().core(0)),
          d_size(fast_size(window.size() + d_core.size())), d_fft(d_size), d_signal(d_size),
          d_spectrum(d_size), d_product(d_size) {
        for (Index half = 0; half < 2; ++half) {
            d_signal.setZero();
            emitter.shape().read(Time() + 0.5 * half, d_core, d_signal.data());
            transform(d_kernels[half]);
            d_kernels[half] /= static_cast<float>(d_size);
        }
        d_running.setZero(d_core.size() + 1);
        for (Index i = 0; i < d_core.size(); ++i) {
            d_running[i + 1] = d_running[i] + std::norm(d_signal[i]);
        }
        // Coloured noise can outdo white noise in the filter by no more than either's peak.
        // An agile pulse may be tuned to the noise's. A link on one carrier measures a colour of
        // only about 10, since the noise under it is white.
        const double colour = noise.colour * std::max(square(noise.colour / 3), 1.0);
        const double peak = d_kernels[0].abs2().maxCoeff() * square<double>(d_size) /
                            (d_running[d_core.size()] + 1e-30);
        d_least = pulse_price(window.size() * (emitter.agile() ? d_core.size() : 1)) * noise.power *
                  std::clamp<double>(emitter.agile() ? d_core.size() : peak, 1, colour);
    }

    /// The energy that a match must have.
    double least() const { return d_least; }

    /// Appends the peaks of the correlation.
    void scan(const ComplexArray& samples, std::vector<Match>& matches) {
        const Index n = d_window.size();
        const Index length = d_core.size();
        const float whole = d_running[length];
        d_signal.setZero();
        d_signal.head(n) = samples;
        transform(d_spectrum);
        for (Index half = 0; half < 2; ++half) {
            kernels::multiply_conj(d_kernels[half].data(), d_spectrum.data(), d_product.data(),
                                   d_size);
            d_fft.backward(d_product, d_signal);
            Match last{d_emitter, 0, 0, 0};
            bool rising = false;
            for (Index lag = 1 - length; lag <= n; ++lag) {
                const float inside =
                    d_running[std::min(length, n - lag)] - d_running[std::max<Index>(0, -lag)];
                const Complex sum = d_signal[lag < 0 ? lag + d_size : lag % d_size];
                double energy = inside > whole / 16 ? std::norm(ComplexD(sum)) / inside : 0;
                energy = d_emitter->agile() ? std::sqrt(energy / whole) : energy;
                if (rising && energy <= last.energy) {
                    matches.push_back(last);
                }
                rising = energy > std::max(last.energy, d_least);
                last.energy = energy;
                if (rising) {
                    last.time = Time(d_window.begin + lag - d_core.begin) + 0.5 * half;
                    last.amplitude = sum / inside;
                }
            }
        }
    }

private:
    void transform(ComplexArray& spectrum) {
        if (d_emitter->agile()) {
            differentiate(d_signal);
        }
        spectrum.resize(d_size);
        d_fft.forward(d_signal, spectrum);
    }

    Emitter* d_emitter;
    Span d_window;
    Span d_core;
    Index d_size;
    Fft d_fft;
    double d_least = 0;
    std::array<ComplexArray, 2> d_kernels;
    RealArray d_running; // energy of the core's first samples
    ComplexArray d_signal;
    ComplexArray d_spectrum;
    ComplexArray d_product;
};

/// Adds a match as a pulse, unless it is a scrap of something else or a stronger pulse's error.
bool add_match(ArrivalFit& fit, Match match, double least, double noise_var) {
    const PulseShape& shape = match.emitter->shape();
    Pulse pulse;
    pulse.emitter = match.emitter;
    pulse.waveform = &shape;
    pulse.fitted.time = match.time;
    const Span core = pulse.core().within(fit.window());
    if (match.emitter->agile()) {
        match.amplitude = pulse.tune(fit.window(), fit.residual.data());
        match.energy =
            std::norm(match.amplitude) * shape.energy() * core.size() / pulse.core().size();
    }
    const double under =
        kernels::energy(&fit.residual[core.begin - fit.window().begin], core.size());
    const auto explains = [&](const Pulse& other) {
        return other.support().overlaps(core) &&
               match.energy < first_error / other.shape().experience() * other.energy();
    };
    if (!(match.energy > std::max(least, least_match * (under - noise_var * core.size()))) ||
        std::any_of(fit.pulses.begin(), fit.pulses.end(), explains)) {
        return false;
    }
    // The priors are wide, but keep two pulses from growing by cancelling one another.
    pulse.prior = {match.time, 0, square(4 * shape.resolution()), 100 * std::norm(match.amplitude)};
    pulse.fitted = pulse.prior;
    pulse.fitted.gain = match.amplitude * std::conj(shape.carrier(match.time));
    fit.pulses.push_back(pulse);
    return true;
}

/// Drops new pulses that their neighbours can stand in for, one from each place.
bool prune(ArrivalFit& fit, std::size_t first) {
    const auto strength = [](const Pulse& pulse) {
        return std::norm(pulse.fitted.gain) / pulse.fitted.gain_var;
    };
    const auto begin = fit.pulses.begin() + static_cast<Index>(first);
    std::stable_sort(begin, fit.pulses.end(),
                     [&](const Pulse& a, const Pulse& b) { return strength(a) < strength(b); });
    std::vector<Span> places;
    const auto dropped = std::remove_if(begin, fit.pulses.end(), [&](const Pulse& pulse) {
        const Span core = pulse.core();
        if (strength(pulse) > false_alarm ||
            std::any_of(places.begin(), places.end(), [&](Span s) { return s.overlaps(core); })) {
            return false;
        }
        places.push_back(core);
        return true;
    });
    fit.pulses.erase(dropped, fit.pulses.end());
    return !places.empty();
}

} // namespace

int find_arrivals(ArrivalFit& fit, const Model& emitters, const Noise& noise) {
    std::map<const Emitter*, MatchedFilter> filters;
    for (Emitter* emitter : emitters) {
        filters.emplace(emitter, MatchedFilter(*emitter, fit.window(), noise));
    }
    const std::size_t before = fit.pulses.size();
    for (int round = 0; round < most_rounds && fit.pulses.size() < before + most_paths; ++round) {
        std::vector<Match> matches;
        const ComplexArray rest = fit.noise();
        for (Emitter* emitter : emitters) {
            filters.at(emitter).scan(rest, matches);
        }
        std::stable_sort(matches.begin(), matches.end(),
                         [](const Match& a, const Match& b) { return a.energy > b.energy; });
        const std::size_t known = fit.pulses.size();
        const double energy = kernels::energy(fit.residual.data(), fit.residual.size());
        std::vector<Span> taken;
        double least = 0;
        for (const Match& match : matches) {
            // What lies under a stronger match, or in its tails, may be part of it.
            const Span core = match.emitter->shape().core(match.time);
            if (match.energy > least && std::none_of(taken.begin(), taken.end(),
                                                     [&](Span s) { return s.overlaps(core); })) {
                taken.push_back(core.widened(-FineTable::reach));
                if (add_match(fit, match, filters.at(match.emitter).least(), noise.power)) {
                    least = std::max(least, first_error * match.energy);
                }
            }
        }
        if (fit.pulses.size() == known) {
            break;
        }
        do {
            fit.refresh();
            fit.converge(noise.power);
        } while (prune(fit, before));
        if (energy - kernels::energy(fit.residual.data(), fit.residual.size()) <
            false_alarm * noise.power) {
            break;
        }
    }
    return static_cast<int>(fit.pulses.size() - before);
}

} // namespace gr::coexist
