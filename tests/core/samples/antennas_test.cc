// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples/signals.h"

#include <gnuradio/coexist/antennas.h>

namespace gr::coexist {
namespace {

constexpr Index lags = 12;

TEST_CASE("a filter's output, its powers and its covariance agree, up to the samples' ends") {
    Draws draws;
    constexpr Index cell = 32;
    for (const Index antennas : {2, 3, 4}) {
        const Index n = 3 * cell + antennas;
        const Index stride = n + lags - 1;
        const ComplexArray samples = draws.noise(antennas * stride);
        const ComplexArray weights = draws.noise(antennas * lags);
        const Snapshots snapshots{&samples[lags - 1], stride, antennas, lags};
        ComplexArray out(n);
        snapshots.filter(weights.data(), {0, n}, out.data());
        CHECK(worst_error(out, [&](Index t) {
                  Complex sum;
                  for (Index i = 0; i < weights.size(); ++i) {
                      sum +=
                          weights[i] * samples[i % antennas * stride + lags - 1 + t - i / antennas];
                  }
                  return sum;
              }) < 1e-3);
        RealArray powers(3);
        snapshots.powers(weights.data(), {0, 3 * cell}, cell, powers.data());
        CHECK(worst_error(powers, [&](Index k) {
                  return out.segment(k * cell, cell).abs2().mean();
              }) < 1e-2);
        ComplexArray matrix(square(snapshots.size()));
        snapshots.covariance({0, n}, matrix.data());
        Complex power;
        for (Index k = 0; k < matrix.size(); ++k) {
            power +=
                std::conj(weights[k / weights.size()]) * matrix[k] * weights[k % weights.size()];
        }
        CHECK(std::abs(power - out.abs2().mean()) < 1e-2);
    }
}

TEST_CASE("phase noise is taken from behind a null") {
    Draws draws;
    constexpr Index n = 600;
    constexpr Index stride = n + lags - 1;
    // The second antenna hears the pulse a sample later, and there is no link to block.
    const ComplexArray pulse = 300 * chirp(stride + 1, 0.2);
    ComplexArray samples(2 * stride);
    double phase = 0;
    for (Index t = 0; t < stride; ++t) {
        phase += 0.003 * draws.gaussian().real();
        samples[t] = pulse[t + 1] * Complex(std::polar(1.0, phase));
        samples[stride + t] = pulse[t] * Complex(std::polar(1.0, phase));
    }
    ComplexArray null = ComplexArray::Zero(2 * lags);
    ComplexArray blocker = null;
    null[1] = blocker[0] = 1;
    null[2] = -1;
    const Snapshots snapshots{&samples[lags - 1], stride, 2, lags};
    ComplexArray out(n);
    snapshots.filter(null.data(), {0, n}, out.data());
    const float leak = out.abs2().mean();
    CHECK(!snapshots.remove_phase_noise(null.data(), blocker.data(), {0, n}, 100, out.data()));
    CHECK(snapshots.remove_phase_noise(null.data(), blocker.data(), {0, n}, 0.001F, out.data()));
    CHECK(out.segment(50, n - 100).abs2().mean() < leak / 4);
}

TEST_CASE("a lone burst shows its prefix, or its code") {
    Draws draws;
    const auto nats = [&](const ComplexArray& burst) {
        ComplexArray samples = draws.noise(burst.size() + 500);
        samples.segment(250, burst.size()) += 30 * burst;
        return prefix_nats(samples.data(), samples.size(), {280, 220 + burst.size()});
    };
    CHECK(nats(ofdm(draws, 6)) > 20);
    CHECK(nats(draws.noise(480)) < 20);
    CHECK(nats(draws.noise(480).real().sign().cast<Complex>()) < 0);
}

} // namespace
} // namespace gr::coexist
