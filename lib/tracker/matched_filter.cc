// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/matched_filter.h"

#include "dsp/kernels.h"

namespace gr::coexist {
namespace {

// A pulse is not matched on less than this share of its energy.
constexpr float least_inside = 1.0F / 16;

/// A power of two, or the like times a small odd factor, which wastes at most a quarter.
Index snug_size(Index size) {
    const Index eighth = std::max<Index>(fast_size(size) / 8, 1);
    return eighth * (size <= 5 * eighth ? 5 : size <= 6 * eighth ? 6 : 8);
}

} // namespace

MatchedFilter::MatchedFilter(const Emitter& emitter, Span window, const Noise& noise)
    : d_emitter(&emitter), d_window(window), d_core(emitter.shape().core(0)),
      d_fft(snug_size(window.size() + d_core.size())), d_weights(window.size() + d_core.size() - 1),
      d_energies(d_weights.size()), d_signal(d_fft.size()), d_product(d_fft.size()) {
    const Index n = window.size();
    const Index length = d_core.size();
    for (Index half = 0; half < 2; ++half) {
        emitter.shape().read(Time() + 0.5 * half, d_core, d_product.data());
        transform(d_product.data(), length, 0, d_kernels[half]);
        kernels::scale(1.0F / d_fft.size(), d_kernels[half].data(), d_fft.size());
    }
    RealArray running = RealArray::Zero(length + 1);
    for (Index i = 0; i < length; ++i) {
        running[i + 1] = running[i] + std::norm(d_signal[i]);
    }
    d_whole = running[length] + 1e-30;
    const auto weigh = [&](Index lag) {
        const float inside = running[std::min(length, n - lag)] - running[std::max<Index>(0, -lag)];
        d_weights[lag + length - 1] = inside > least_inside * d_whole ? 1 / inside : 0;
    };
    d_weights.setConstant(static_cast<float>(1 / d_whole));
    for (Index cut = 1; cut < length; ++cut) {
        weigh(-cut);
        weigh(n - cut);
    }

    // Coloured noise raises the filter's output by at most the lesser of the two spectral peaks,
    // but an agile pulse may tune to the noise's.
    const double peak =
        emitter.agile() || noise.colour <= 1
            ? length
            : d_kernels[0].abs2().maxCoeff() * square<double>(d_fft.size()) / d_whole;
    d_least = pulse_penalty(n * (emitter.agile() ? length : 1)) * noise.power *
              std::clamp(peak, 1.0, noise.colour);
}

/// Puts the samples after `lead` zeros.
void MatchedFilter::transform(const Complex* samples, Index n, Index lead, ComplexArray& spectrum) {
    d_signal.setZero();
    if (d_emitter->agile()) {
        // Differential detection: in each sample times the last one's conjugate, a frequency offset
        // is a constant phase.
        kernels::multiply_conj(samples, samples + 1, &d_signal[lead], n - 1);
    } else {
        std::copy_n(samples, n, &d_signal[lead]);
    }
    spectrum.resize(d_fft.size());
    d_fft.forward(d_signal, spectrum);
}

void MatchedFilter::scan(const ComplexArray& samples, std::vector<Match>& matches) {
    constexpr Index stretch = 16;
    const Index lags = d_weights.size();
    const Index lead = d_core.size() - 1;
    const bool agile = d_emitter->agile();
    const double least = agile ? square(d_least) * d_whole : d_least;
    transform(samples.data(), samples.size(), lead, d_spectrum);
    for (Index half = 0; half < 2; ++half) {
        kernels::multiply_conj(d_kernels[half].data(), d_spectrum.data(), d_product.data(),
                               d_fft.size());
        d_fft.backward(d_product, d_signal);
        kernels::power(d_signal.data(), d_energies.data(), lags);
        d_energies *= d_weights;
        const std::size_t earlier = matches.size();
        for (Index i = 0, last = 0; i < lags; ++i) {
            while (i % stretch == 0 && i + stretch < lags &&
                   d_energies.segment<stretch>(i).maxCoeff() <= least) {
                i += stretch;
            }
            const double energy = d_energies[i];
            if (energy > least && (i == 0 || energy > d_energies[i - 1]) &&
                (i + 1 == lags || energy >= d_energies[i + 1])) {
                // Of peaks that lie well within one pulse, only the highest would be taken.
                if (matches.size() > earlier && 4 * (i - last) < lead) {
                    if (energy <= d_energies[last]) {
                        continue;
                    }
                    matches.pop_back();
                }
                last = i;
                matches.push_back(
                    {d_emitter, Time(d_window.begin + i - lead - d_core.begin) + 0.5 * half,
                     d_signal[i] * d_weights[i], agile ? std::sqrt(energy / d_whole) : energy});
            }
        }
    }
}

} // namespace gr::coexist
